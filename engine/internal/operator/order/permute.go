package order

import (
	"math"
	"math/bits"
)

// placement puts a slot of a field in one level of words.
type placement struct {
	field *field
	level int
	slot
}

// permute finds the stable order of the chunks' rows. The fields' bits are laid end to end over as many levels of
// words as they need. The first level is sorted, and each later one breaks the ties that are left.
func (j *job) permute(chunks []chunk, keys []key) (permutation, error) {
	p := permutation{rowBits: rowBitsFor(j.rows)}
	var fields []field
	for _, k := range keys {
		more, err := j.fieldsOf(k, chunks)
		if err != nil {
			return p, err
		}
		fields = append(fields, more...)
	}
	if err := j.measure(fields, len(chunks)); err != nil {
		return p, err
	}
	placements, depth := place(fields, p.rowBits)
	arrays, err := j.makeWords(depth+1, j.rows)
	if err != nil {
		return p, err
	}
	levels, spare := arrays[:depth], arrays[depth]
	if err := j.pack(levels, placements, chunks); err != nil {
		return p, err
	}
	if p.words, spare, err = j.sortWords(levels[0], spare); err != nil || depth == 1 {
		return p, err
	}
	return p, j.betweenTies(p, func(s *sorter, lo, hi int) {
		s.breakTies(p.words[lo:hi], spare[lo:hi], p.rowBits, levels[1:])
	})
}

func (j *job) measure(fields []field, chunks int) error {
	bounds := make([][2]uint64, len(fields)*chunks)
	err := j.each(len(bounds), func(i int) error {
		bounds[i][0], bounds[i][1] = fields[i/chunks].parts[i%chunks].bounds()
		return nil
	})
	for i := range fields {
		f := &fields[i]
		f.lo = math.MaxUint64
		for _, b := range bounds[i*chunks:][:chunks] {
			f.lo, f.hi = min(f.lo, b[0]), max(f.hi, b[1])
		}
	}
	return err
}

func place(fields []field, rowBits uint) (placements []placement, levels int) {
	level, top := 0, uint(64)
	for i := range fields {
		f := &fields[i]
		if f.lo >= f.hi {
			continue
		}
		s := slot{base: f.lo}
		if f.descending {
			s.flip, s.base = math.MaxUint64, ^f.hi
		}
		for left := uint(bits.Len64(f.hi - f.lo)); left > 0; {
			if top == rowBits {
				level, top = level+1, 64
			}
			width := min(left, top-rowBits)
			left, top = left-width, top-width
			s.down, s.up, s.mask = left, top, 1<<width-1
			placements = append(placements, placement{f, level, s})
		}
	}
	return placements, level + 1
}

func (j *job) pack(levels [][]uint64, placements []placement, chunks []chunk) error {
	starts := make([]int, len(chunks)+1)
	for i, c := range chunks {
		starts[i+1] = starts[i] + c.Len
	}
	return j.each(len(chunks), func(i int) error {
		lo, hi := starts[i], starts[i+1]
		for _, level := range levels {
			words := level[lo:hi]
			for row := range words {
				words[row] = uint64(lo + row)
			}
		}
		for _, p := range placements {
			p.field.parts[i].pack(levels[p.level][lo:hi], p.slot)
		}
		return nil
	})
}

// breakTies sorts each tie among sorted words by the later levels, which are indexed by row.
func (s *sorter) breakTies(words, spare []uint64, rowBits uint, levels [][]uint64) {
	next, mask := levels[0], uint64(1)<<rowBits-1
	eachTie(words, rowBits, func(lo, hi int) {
		if hi-lo == 1 || s.stop(hi-lo) {
			return
		}
		tie := words[lo:hi]
		for i, word := range tie {
			tie[i] = next[word&mask]
		}
		s.sort(tie, spare[lo:hi])
		if len(levels) > 1 {
			s.breakTies(tie, spare[lo:hi], rowBits, levels[1:])
		}
	})
}
