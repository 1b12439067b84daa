package join

import (
	"unsafe"

	"grism/engine/internal/column"
)

// listUnique lists all pairs of the batch, for a table whose keys are unique.
func (p *prober) listUnique() {
	probe, build, n := column.Resize(p.probeRows, len(p.groups)), column.Resize(p.buildRows, len(p.groups)), 0
	for i, g := range p.groups {
		probe[n], build[n] = uint32(i), g
		n += int(^g >> 31) // only None has the top bit
	}
	p.probeRows, p.buildRows, p.at, p.identity = probe[:n], build[:n], len(p.groups), n == len(p.groups)
}

// listMany lists at most a batch size of pairs, and may stop partway through one probe row's matches.
func (p *prober) listMany() {
	if !p.Kind.Pairs() && p.matched != nil {
		p.listUntilMatched()
		return
	}
	// Most rows have few matches, so a fixed number is written for each, and the next row's overwrite those too many.
	const unroll = 8
	size, total := p.ctx.Settings.BatchSize, 0
	for i := p.at; i < len(p.spans) && total < size && cap(p.probeRows) < size+unroll; i++ {
		total += int(p.spans[i].hi - p.spans[i].lo)
	}
	if cap(p.probeRows) < size+unroll {
		size = min(size, total)
	}
	probe, build, n := column.Resize(p.probeRows, size+unroll), column.Resize(p.buildRows, size+unroll), 0
	at := p.at
	for ; at < len(p.spans); at++ {
		s := &p.spans[at]
		count := min(int(s.hi-s.lo), size-n)
		for j := 0; ; j += unroll {
			fillPairs((*[unroll]uint32)(probe[n+j:]), (*[unroll]uint32)(build[n+j:]), uint32(at), s.lo+uint32(j))
			if j+unroll >= count {
				break
			}
		}
		if n += count; count < int(s.hi-s.lo) {
			s.lo += uint32(count)
			break
		}
	}
	p.probeRows, p.buildRows, p.at, p.identity = probe[:n], build[:n], at, false
}

// fillPairs pairs a probe row with the build rows from first on, writing two values with each store.
func fillPairs(probe, build *[8]uint32, row, first uint32) {
	const ones, twos = 1<<32 | 1, 2<<32 | 2
	rows, pair := uint64(row)*ones, uint64(first)*ones+1<<32
	p, b := (*[4]uint64)(unsafe.Pointer(probe)), (*[4]uint64)(unsafe.Pointer(build))
	p[0], p[1], p[2], p[3] = rows, rows, rows, rows
	b[0], b[1], b[2], b[3] = pair, pair+twos, pair+2*twos, pair+3*twos
}

// listUntilMatched is listMany for a semi or anti join, which needs only one match for each row. It lists a few pairs of
// a row first, and more only if none passed.
func (p *prober) listUntilMatched() {
	const firstWindow = 64
	probe, build, size := p.probeRows[:0], p.buildRows[:0], p.ctx.Settings.BatchSize
	at, taken := p.at, p.taken
	for ; at < len(p.spans); at, taken = at+1, 0 {
		if taken > 0 && p.matched[at] {
			continue
		}
		lo, hi := p.spans[at].lo, p.spans[at].hi
		end := min(hi, lo+taken+uint32(min(size-len(probe), firstWindow+int(taken))))
		for row := lo + taken; row < end; row++ {
			probe, build = append(probe, uint32(at)), append(build, row)
		}
		if end < hi {
			taken = end - lo
			break
		}
	}
	p.probeRows, p.buildRows, p.at, p.taken, p.identity = probe, build, at, taken, false
}
