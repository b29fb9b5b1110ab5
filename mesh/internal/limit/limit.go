// Package limit has the rate limits.
package limit

import "time"

const (
	// Window is the time over which a Budget counts.
	Window = time.Minute

	packetsPerWindow     = 30
	unsignedSOSPerWindow = 10
)

// Budget is what one link-layer sender may bring in. The zero value is unspent.
type Budget struct {
	ends         time.Duration
	packets, sos int
}

// Spend reports whether one more packet is allowed, and counts it if so.
func (b *Budget) Spend(now time.Duration, unsignedSOS bool) bool {
	if now >= b.ends {
		*b = Budget{ends: now + Window}
	}
	if b.packets == packetsPerWindow || unsignedSOS && b.sos == unsignedSOSPerWindow {
		return false
	}
	b.packets++
	if unsignedSOS {
		b.sos++
	}
	return true
}

// Bucket is a token bucket, kept as the time at which it will be full. The zero value is full.
type Bucket struct{ full time.Duration }

// Take reports whether there is a token, and takes it if so. The bucket holds
// burst tokens and gains one every so often.
func (b *Bucket) Take(now, every time.Duration, burst int) bool {
	full := max(b.full, now) + every
	if full-now > time.Duration(burst)*every {
		return false
	}
	b.full = full
	return true
}
