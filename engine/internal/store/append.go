package store

import (
	"slices"

	"grism/engine/internal/column"
)

// Blank reports whether p stores nothing, so that every row is null.
func (p *Property) Blank() bool { return len(p.segments) == 0 && len(p.patches) == 0 }

// With gives a property that also holds values, from the row first on. They come after all that p holds, are flat
// and of its type, and are kept.
func (p *Property) With(first uint32, values *column.Vector) (*Property, error) {
	return p.with(first, trim(values), nil)
}

// WithKeys is With for a label's key, where values are not null and are new to p. If some repeat an earlier one,
// it gives their positions and no property.
func (p *Property) WithKeys(first uint32, values *column.Vector) (*Property, []uint32, error) {
	values = trim(values)
	table, repeats := newKeyTable(values)
	if len(repeats) > 0 {
		return nil, repeats, nil
	}
	next, err := p.with(first, values, table)
	return next, nil, err
}

func (p *Property) with(first uint32, values *column.Vector, table *keyTable) (*Property, error) {
	if values.Len == 0 {
		return p, nil
	}
	next, stored := *p, uint32(0)
	n := len(p.segments)
	if n > 0 {
		stored = p.segments[n-1].end()
	}
	next.Nullable = p.Nullable || values.Nulls != nil || first > stored
	if allNull(values) {
		return &next, nil
	}
	next.bound(values)
	// The nulls between two segments count towards the later one, since a merge has to store them.
	end := first + uint32(values.Len)
	for n > 0 && !p.segments[n-1].large() && uint64(p.segments[n-1].rows) <= growth*uint64(end-p.segments[n-1].end()) {
		n--
	}
	if n < len(p.segments) {
		merged, from := column.New(p.Type, 0), p.segments[n].first
		for _, s := range p.segments[n:] {
			older, err := s.values.get()
			if err != nil {
				return nil, err
			}
			merged.AppendNulls(int(s.first-from) - merged.Len)
			merged.Append(older)
		}
		merged.AppendNulls(int(first-from) - merged.Len)
		merged.Append(values)
		first, values = from, trim(merged)
		if table != nil {
			table, _ = newKeyTable(values)
		}
	}
	last := segment{first: first, rows: end - first}
	if table != nil {
		last.values, last.keys = held(values), held(table)
	} else {
		last.values = held(encode(values))
	}
	next.segments = append(p.segments[:n:n], last)
	return &next, nil
}

// Recast gives p with another type. The function convert takes flat values, and keeps distinct ones distinct.
func (p *Property) Recast(to *column.Type, convert func(*column.Vector) (*column.Vector, error)) (*Property, error) {
	next := &Property{Name: p.Name, Type: to, Nullable: p.Nullable}
	for _, s := range p.segments {
		values, err := s.values.get()
		if err == nil {
			values, err = convert(values.Flat(new(column.Vector)))
		}
		if err != nil {
			return nil, err
		}
		var table *keyTable
		if values = trim(values); s.keys != nil {
			table, _ = newKeyTable(values)
		}
		if next, err = next.with(s.first, values, table); err != nil {
			return nil, err
		}
	}
	for _, patch := range p.patches {
		rows, values, err := patch.read()
		if err == nil {
			values, err = convert(values)
		}
		if err == nil {
			next, err = next.patched(rows, trim(values))
		}
		if err != nil {
			return nil, err
		}
	}
	return next, nil
}

// bound widens Min and Max to take in values, which are not all null.
func (p *Property) bound(values *column.Vector) {
	switch p.Type.Kind {
	case column.Int8:
		boundBy[int8](p, values)
	case column.Int16:
		boundBy[int16](p, values)
	case column.Int32, column.Date:
		boundBy[int32](p, values)
	case column.Int64, column.Time, column.Timestamp, column.Duration:
		boundBy[int64](p, values)
	default:
	}
}

func boundBy[T int8 | int16 | int32 | int64](p *Property, v *column.Vector) {
	values, nulls := column.Values[T](v), v.Nulls
	least := values[max(slices.Index(nulls, false), 0)]
	most := least
	for i, value := range values {
		if nulls == nil || !nulls[i] {
			least, most = min(least, value), max(most, value)
		}
	}
	if !p.Bounded {
		p.Min, p.Max, p.Bounded = int64(least), int64(most), true
	}
	p.Min, p.Max = min(p.Min, int64(least)), max(p.Max, int64(most))
}

// encode codes text whose values repeat. Other vectors stay as they are.
func encode(v *column.Vector) *column.Vector {
	const (
		repeats = 4       // below this many rows a value, codes save little
		most    = 1 << 16 // a larger dictionary falls out of the cache
	)
	if !v.Type.IsBytes() {
		return v
	}
	codes, firsts, ok := Distinct(v, min(v.Len/repeats, most))
	if !ok {
		return v
	}
	var dict column.Vector
	dict.Take(v, firsts)
	return &column.Vector{Type: v.Type, Len: v.Len, Nulls: v.Nulls, Dict: trim(&dict), Codes: codes}
}

// trim gives a flat vector's values without spare capacity, and without null marks if it needs none.
func trim(v *column.Vector) *column.Vector {
	out := &column.Vector{Type: v.Type, Len: v.Len, Data: tight(v.Data), Offsets: tight(v.Offsets)}
	if slices.Contains(v.Nulls, true) {
		out.Nulls = tight(v.Nulls)
	}
	for _, child := range v.Children {
		out.Children = append(out.Children, trim(child))
	}
	return out
}

func tight[T any](s []T) []T {
	if cap(s)-len(s) <= len(s)/16+16 { // not worth a copy
		return s
	}
	return slices.Clone(s)
}
