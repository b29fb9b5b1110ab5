package replay

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime"
)

const (
	// channelBlock stays in the CPU's cache between the read and the receiver,
	// which is most of the cost of one channel.
	channelBlock = 256 << 10
	// bandBlock is long enough for the receiver to share among the cores.
	bandBlock = 2 << 20
)

func (p *player) buffer(i int) []byte {
	if p.buffers[i] == nil {
		size := bandBlock
		if p.Channel != nil {
			size = channelBlock
		}
		p.buffers[i] = make([]byte, size)
	}
	return p.buffers[i]
}

// feed writes all of r to the receiver.
func (p *player) feed(ctx context.Context, r io.Reader) error {
	if !p.Live && p.Channel == nil && runtime.GOMAXPROCS(0) > 1 {
		return p.feedReadingAhead(ctx, r)
	}
	buf, n := p.buffer(0), 0
	read := func() (err error) {
		if p.Live {
			n, err = r.Read(buf)
		} else {
			n, err = fill(r, buf)
		}
		return err
	}
	for {
		readErr := p.await(ctx, read)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := p.write(buf[:n]); err != nil {
			return err
		}
		if readErr != nil {
			return unlessEOF(readErr)
		}
	}
}

// feedReadingAhead reads each block while the one before is decoded, so that
// the cores do not stand idle for the read.
func (p *player) feedReadingAhead(ctx context.Context, r io.Reader) error {
	type result struct {
		block []byte
		err   error
	}
	results := make(chan result, 1)
	read := func(buf []byte) {
		n, err := fill(r, buf)
		results <- result{buf[:n], err}
	}
	read(p.buffer(0))
	for turn := 1; ; turn ^= 1 {
		got := <-results
		if got.err != nil {
			if err := p.write(got.block); err != nil {
				return err
			}
			return unlessEOF(got.err)
		}
		go read(p.buffer(turn))
		if err := cmp.Or(p.write(got.block), ctx.Err()); err != nil {
			<-results // the source is the caller's again only when the read has ended
			return err
		}
	}
}

// fill reads until buf is full. Unlike io.ReadFull it passes on r's own error,
// so a decompressor's io.ErrUnexpectedEOF is not taken for a short last block.
func fill(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var more int
		more, err = r.Read(buf[n:])
		n += more
	}
	return n, err
}

func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// playLive plays on another goroutine, since a read from a silent pipe cannot
// be interrupted. Handing each block from a reader to a decoder would cost as
// much as decoding one channel, so that goroutine does both, and this one takes
// over only if it is cancelled.
func (p *player) playLive(ctx context.Context) error {
	done := make(chan error, 1)
	p.busy.Lock()
	go func() {
		defer p.busy.Unlock()
		done <- p.play(ctx)
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		p.busy.Lock() // play has ended, or is in await and will end on leaving it
		defer p.busy.Unlock()
		return ctx.Err()
	}
}

// await makes a call that may wait for input, and so must not touch the player.
// Once ctx is done it returns ctx's error, and its caller must do no more.
func (p *player) await(ctx context.Context, call func() error) error {
	if p.Live {
		p.busy.Unlock()
	}
	err := call()
	if p.Live {
		p.busy.Lock()
	}
	return cmp.Or(ctx.Err(), err)
}
