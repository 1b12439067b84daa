package store

import (
	"slices"
	"sync"

	"grism/engine/internal/column"
)

// Property is one stored column of a label, kept in segments.
type Property struct {
	Name     string
	Type     *column.Type
	Nullable bool
	// Min and Max bound the values of a signed integer, date or time column, if Bounded is set.
	Min, Max int64
	Bounded  bool

	// segments are in order of row. A row that none of them holds is null.
	segments []segment
	// patches holds newer values for some rows, oldest first.
	patches []patch
}

// patch holds a new value for each row of a run.
type patch struct {
	rowRun
	values *lazy[*column.Vector]
}

// segment holds consecutive rows of a property.
type segment struct {
	first, rows uint32
	values      *lazy[*column.Vector]
	// keys maps values to rows if the property is its label's key, and is otherwise nil.
	keys *lazy[*keyTable]
}

func (s *segment) end() uint32 { return s.first + s.rows }

func (s *segment) holds(row uint32) bool { return row-s.first < s.rows }

// locate returns the index of the segment that holds a row, or -1. The largest segments come first, so the linear
// search is short.
func (p *Property) locate(row uint32) int {
	for i := range p.segments {
		if p.segments[i].holds(row) {
			return i
		}
	}
	return -1
}

var rowScratch = sync.Pool{New: func() any { return new([]uint32) }}

// gatherStored is Gather without the patches.
func (p *Property) gatherStored(dst *column.Vector, rows []uint32) error {
	if slices.ContainsFunc(p.segments, func(s segment) bool { return s.prefersPointReads(len(rows)) }) {
		return p.gatherPointReads(dst, rows)
	}
	at := -1
	for _, row := range rows {
		if row != none {
			at = p.locate(row)
			break
		}
	}
	if at < 0 || !p.segments[at].holdsAll(rows) {
		return p.gatherAcross(dst, rows)
	}
	s := &p.segments[at]
	values, err := s.values.get()
	if err != nil {
		return err
	}
	if s.first == 0 {
		dst.Refer(values, rows)
		return nil
	}
	scratch := rowScratch.Get().(*[]uint32)
	defer rowScratch.Put(scratch)
	*scratch = column.Resize(*scratch, len(rows))
	for i, row := range rows {
		if row != none {
			row -= s.first
		}
		(*scratch)[i] = row
	}
	dst.Refer(values, *scratch)
	return nil
}

func (s *segment) holdsAll(rows []uint32) bool {
	if s.first == 0 {
		// Adding one wraps None to 0. Four independent maxima avoid a dependency chain.
		var a, b, c, d uint32
		for ; len(rows) >= 4; rows = rows[4:] {
			a, b, c, d = max(a, rows[0]+1), max(b, rows[1]+1), max(c, rows[2]+1), max(d, rows[3]+1)
		}
		if max(a, b, c, d) > s.rows {
			return false
		}
	}
	for _, row := range rows {
		if !s.holds(row) && row != none {
			return false
		}
	}
	return true
}

// gatherAcross copies rows that lie in several segments, or in none.
func (p *Property) gatherAcross(dst *column.Vector, rows []uint32) error {
	switch p.Type.Width() {
	case 1:
		return gatherFixed[uint8](p, dst, rows)
	case 2:
		return gatherFixed[uint16](p, dst, rows)
	case 4:
		return gatherFixed[uint32](p, dst, rows)
	case 8:
		return gatherFixed[uint64](p, dst, rows)
	case 16:
		return gatherFixed[column.Int128](p, dst, rows)
	}
	dst.Reset(p.Type, 0)
	for _, row := range rows {
		at := p.locate(row)
		if at < 0 {
			dst.AppendNulls(1)
			continue
		}
		values, err := p.segments[at].values.get()
		if err != nil {
			return err
		}
		row -= p.segments[at].first
		switch {
		case values.IsNull(int(row)):
			dst.AppendNulls(1)
		case p.Type.IsBytes():
			dst.AppendBytes(values.Bytes(int(row)))
		default:
			dst.AppendRows(values, []uint32{row})
		}
	}
	return nil
}

func gatherFixed[T any](p *Property, dst *column.Vector, rows []uint32) error {
	dst.Reset(p.Type, len(rows))
	var (
		out     = column.Values[T](dst)
		current []T
		nulls   []bool
		first   uint32
		zero    T
	)
	for i, row := range rows {
		if int(row-first) >= len(current) {
			if at := p.locate(row); at >= 0 {
				values, err := p.segments[at].values.get()
				if err != nil {
					return err
				}
				current, nulls, first = column.Values[T](values), values.Nulls, p.segments[at].first
			}
		}
		if at := int(row - first); at < len(current) && (nulls == nil || !nulls[at]) {
			out[i] = current[at]
			continue
		}
		if dst.Nulls == nil {
			dst.MakeNulls()
		}
		out[i], dst.Nulls[i] = zero, true
	}
	return nil
}

// sliceStored is Slice without the patches.
func (p *Property) sliceStored(dst *column.Vector, lo, hi uint32) error {
	viewed := false
	if at := p.locate(lo); at >= 0 && hi <= p.segments[at].end() {
		viewed = true
	} else {
		dst.Reset(p.Type, 0)
	}
	for i := range p.segments {
		s := &p.segments[i]
		if s.end() <= lo || (s.first >= hi && !viewed) {
			continue
		}
		values, err := s.values.get()
		if err != nil {
			return err
		}
		if viewed {
			dst.View(values, int(lo-s.first), int(hi-s.first))
			return nil
		}
		from, to := max(lo, s.first), min(hi, s.end())
		dst.AppendNulls(int(from - lo))
		dst.Append(values.Slice(int(from-s.first), int(to-s.first)))
		lo = to
	}
	dst.AppendNulls(int(hi - lo))
	return nil
}
