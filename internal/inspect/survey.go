package inspect

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// A survey makes the spectrogram of a stretch, and searches each epoch of it
// once the receiver has reported every burst that could lie there.
type survey struct {
	stretch
	account *recording
	ledger  *ledger
	finder  *finder
	floor   *floor

	meters  []*spectrometer // one for each core
	bytes   int64
	rows    int64
	partial []byte  // less than a page
	held    []*page // not yet searched
	spare   []*page
}

func newSurvey(s stretch, account *recording, emit func(*Burst)) *survey {
	v := &survey{stretch: s, account: account}
	v.ledger = &ledger{rate: s.rate, rowTime: s.rowTime(), emit: emit}
	v.floor = newFloor(&v.stretch)
	v.finder = newFinder(&v.stretch, v.floor, v.ledger, account)
	return v
}

func (v *survey) now() float64 {
	return v.origin + float64(v.bytes/int64(v.segment.Format.Size()))/v.rate
}

// write takes samples that the receiver has yet to see.
func (v *survey) write(block []byte) {
	for len(v.held) > (1+epochsAhead)*epochPages && v.timeOf(v.held[epochPages].first)+longestBurst < v.now() {
		v.searchEpoch()
	}
	v.bytes += int64(len(block))

	size := pageRows * v.rowBytes()
	var pieces [][]byte
	if len(v.partial) > 0 {
		n := min(size-len(v.partial), len(block))
		if v.partial, block = append(v.partial, block[:n]...), block[n:]; len(v.partial) < size {
			return
		}
		pieces = append(pieces, v.partial)
	}
	for ; len(block) >= size; block = block[size:] {
		pieces = append(pieces, block[:size])
	}
	v.addPages(pieces)
	v.partial = append(v.partial[:0], block...)
}

func (v *survey) addPages(pieces [][]byte) {
	from := len(v.held)
	for _, raw := range pieces {
		if len(v.spare) == 0 {
			v.spare = append(v.spare, newPage(v.bins))
		}
		p := v.spare[len(v.spare)-1]
		p.first, p.raw, p.rows = v.rows, raw, p.rows[:len(raw)/v.rowBytes()]
		v.rows += int64(len(p.rows))
		v.spare, v.held = v.spare[:len(v.spare)-1], append(v.held, p)
	}
	pages := v.held[from:]
	v.measure(pages)
	for _, p := range pages {
		v.floor.add(p)
		v.account.addPage(&v.stretch, p)
		p.raw = nil
	}
}

// measure fills in pages, on every core.
func (v *survey) measure(pages []*page) {
	const cellsPerCore = 16 << 10 // fewer are not worth waking one for
	var next atomic.Int32
	done := make([]atomic.Int32, len(pages))
	work := func(m *spectrometer) {
		for i := int(next.Add(1)) - 1; i < len(pages)*pageRows; i = int(next.Add(1)) - 1 {
			if p, r := pages[i/pageRows], i%pageRows; r < len(p.rows) {
				if m.measure(p, r); int(done[i/pageRows].Add(1)) == len(p.rows) {
					p.average()
				}
			}
		}
	}
	cores := min(runtime.GOMAXPROCS(0), 1+len(pages)*pageRows*v.bins/cellsPerCore)
	for len(v.meters) < cores {
		v.meters = append(v.meters, newSpectrometer(&v.stretch))
	}
	var crew sync.WaitGroup
	for _, m := range v.meters[1:cores] {
		crew.Go(func() { work(m) })
	}
	work(v.meters[0])
	crew.Wait()
}

func (v *survey) searchEpoch() {
	pages := v.held[:min(epochPages, len(v.held))]
	v.floor.settle(pages[0].first)
	v.finder.search(pages)
	v.ledger.settle(v.finder.horizon())
	v.spare = append(v.spare, pages...)
	v.held = slices.Delete(v.held, 0, len(pages))
}

// finish ends the stretch, which the receiver has done too.
func (v *survey) finish() {
	if len(v.partial) >= v.rowBytes() {
		v.addPages([][]byte{v.partial})
	} else {
		v.account.excerpts.extend(v.partial)
	}
	for len(v.held) > 0 {
		v.searchEpoch()
	}
	v.finder.finish()
	v.ledger.finish()
	v.account.end(v.now())
}
