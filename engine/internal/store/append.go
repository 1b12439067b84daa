package store

import (
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
)

// Appends keep each segment more than twice as large as the next. A property with segments of 100, 40 and 10 rows is
// given 12 more. The 10 are at most twice 12, so they merge into 22. The 40 are at most twice 22, so they merge into
// 62. The 100 are at most twice 62, so the result is one segment of 162. An append of 4 rows would have merged nothing.

// StoresNothing reports whether p stores nothing, so that every row is null.
func (p *Property) StoresNothing() bool { return len(p.segments) == 0 && len(p.patches) == 0 }

// With returns a copy of p with values appended from row first, which must be past every stored row. values must be
// of p's type, and the result keeps a reference to it.
func (p *Property) With(first uint32, values *column.Vector) (*Property, error) {
	if values.Dict != nil && len(p.segments) > 0 { // it may be merged
		values = values.Flat(new(column.Vector))
	}
	return p.with(first, trim(values), nil)
}

// WithKeys is like With for a label's key, and also builds the key table. values must have no nulls, and no key that p
// already has. If it repeats a key, WithKeys returns the positions of the repeats and a nil property.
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
	next.widenBounds(values)
	// The nulls between two segments count towards the later one, since a merge has to store them.
	end := first + uint32(values.Len)
	for n > 0 && !p.segments[n-1].large() && uint64(p.segments[n-1].rows) <= growthFactor*uint64(end-p.segments[n-1].end()) {
		if !canMerge(end-p.segments[n-1].first, values, table != nil) {
			break
		}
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
		last.values, last.keys = lazyOf(values), lazyOf(table)
	} else {
		last.values = lazyOf(dictionaryEncode(values))
	}
	next.segments = append(p.segments[:n:n], last)
	return &next, nil
}

// canMerge reports whether there is ample memory to merge so many rows that are like values. A merge only makes reads
// faster, so a load that fits goes without it.
func canMerge(rows uint32, values *column.Vector, isKey bool) bool {
	const copies, keyBytes = 2, 24 // the merged column grows in steps, and a key has slots in a table
	rowBytes := copies * (values.Size()/int64(values.Len) + 1)
	if isKey {
		rowBytes += keyBytes
	}
	return alloc.Ample(int64(rows) * rowBytes)
}

// Recast returns a copy of p with another type. convert casts flat values, and must keep distinct values distinct.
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
		values = trim(values)
		if s.keys != nil {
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

// widenBounds widens Min and Max to include values, which must not be all null.
func (p *Property) widenBounds(values *column.Vector) {
	switch p.Type.Kind {
	case column.Int8:
		widenBoundsOf[int8](p, values)
	case column.Int16:
		widenBoundsOf[int16](p, values)
	case column.Int32, column.Date:
		widenBoundsOf[int32](p, values)
	case column.Int64, column.Time, column.Timestamp, column.Duration:
		widenBoundsOf[int64](p, values)
	default:
	}
}

func widenBoundsOf[T int8 | int16 | int32 | int64](p *Property, v *column.Vector) {
	values, nulls := column.Values[T](v), v.Nulls
	minimum := values[max(slices.Index(nulls, false), 0)]
	maximum := minimum
	for ; nulls == nil && len(values) >= 4; values = values[4:] { // in pairs, which shortens the chain of dependencies
		minimum = min(minimum, min(min(values[0], values[1]), min(values[2], values[3])))
		maximum = max(maximum, max(max(values[0], values[1]), max(values[2], values[3])))
	}
	for i, value := range values {
		if nulls == nil || !nulls[i] {
			minimum, maximum = min(minimum, value), max(maximum, value)
		}
	}
	if !p.Bounded {
		p.Min, p.Max, p.Bounded = int64(minimum), int64(maximum), true
	}
	p.Min, p.Max = min(p.Min, int64(minimum)), max(p.Max, int64(maximum))
}

// dictionaryEncode dictionary-encodes a text or binary vector that has few distinct values. It returns any other vector
// unchanged.
func dictionaryEncode(v *column.Vector) *column.Vector {
	const (
		minRowsPerValue = 4       // with fewer repeats, a dictionary saves little
		maxDictionary   = 1 << 16 // a larger dictionary falls out of the cache
	)
	if !v.Type.IsBytes() || v.Dict != nil {
		return v
	}
	codes, firsts, ok := Distinct(v, min(v.Len/minRowsPerValue, maxDictionary))
	if !ok {
		return v
	}
	var dict column.Vector
	dict.Take(v, firsts)
	return &column.Vector{Type: v.Type, Len: v.Len, Nulls: v.Nulls, Dict: trim(&dict), Codes: codes}
}

// trim returns a vector with its spare capacity removed, and without null marks if it has no nulls.
func trim(v *column.Vector) *column.Vector {
	out := &column.Vector{Type: v.Type, Len: v.Len}
	if slices.Contains(v.Nulls, true) {
		out.Nulls = alloc.Shrink(v.Nulls)
	}
	if v.Dict != nil {
		out.Dict, out.Codes = trim(v.Dict), alloc.Shrink(v.Codes)
		return out
	}
	out.Data, out.Offsets = alloc.Shrink(v.Data), alloc.Shrink(v.Offsets)
	for _, child := range v.Children {
		out.Children = append(out.Children, trim(child))
	}
	return out
}
