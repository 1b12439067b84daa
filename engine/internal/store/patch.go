package store

import (
	"slices"

	"grism/engine/internal/column"
)

// Patch gives a property in which some rising rows, of a label that has total, hold other values. The values are
// flat and of p's type. Both are kept. The property is not a key.
func (p *Property) Patch(rows []uint32, values *column.Vector, total uint32) (*Property, error) {
	const foldShare = 8 // rewriting the column then costs each patched row a few copies
	next, err := p.patched(rows, trim(values))
	if err != nil {
		return nil, err
	}
	patched := 0
	for _, patch := range next.patches {
		patched += patch.n
	}
	if patched > 0 && patched*foldShare >= int(total) && next.foldable() {
		return next.rewrite(0, 0, total, nil)
	}
	return next, nil
}

func allNull(v *column.Vector) bool {
	return v.Len == 0 || (v.Nulls != nil && !slices.Contains(v.Nulls, false))
}

func (p *Property) patched(rows []uint32, values *column.Vector) (*Property, error) {
	next := *p
	next.Nullable = p.Nullable || values.Nulls != nil
	if !allNull(values) {
		next.bound(values)
	} else if p.Blank() || values.Len == 0 {
		return &next, nil
	}
	next.patches = append(slices.Clip(p.patches), patch{newRun(rows), held(values)})
	return &next, next.settlePatches(false)
}

func (p *patch) large() bool { return p.rowRun.large() || p.values.large }

func (p *patch) read() (rows []uint32, values *column.Vector, err error) {
	if rows, err = p.get(); err == nil {
		values, err = p.values.get()
	}
	return rows, values, err
}

// settlePatches merges the last patches of a writer's copy: those that are close in size, or all that are not large.
func (p *Property) settlePatches(all bool) error {
	for n := len(p.patches); n > 1; n-- {
		older, newer := &p.patches[n-2], &p.patches[n-1]
		if older.large() || newer.large() || (!all && older.n > growth*newer.n) {
			break
		}
		a, oldValues, err := older.read()
		if err != nil {
			return err
		}
		b, newValues, err := newer.read()
		if err != nil {
			return err
		}
		both, rows := oldValues.Clone(), unite(a, b)
		both.Append(newValues)
		places, i, j := make([]uint32, len(rows)), 0, 0
		for k, row := range rows {
			if i < len(a) && a[i] == row {
				places[k], i = uint32(i), i+1
			}
			if j < len(b) && b[j] == row {
				places[k], j = uint32(len(a)+j), j+1
			}
		}
		var values column.Vector
		values.Take(both, places)
		p.patches = append(p.patches[:n-2:n-2], patch{newRun(rows), held(trim(&values))})
	}
	return nil
}

func (s *segment) large() bool { return s.values.large || (s.keys != nil && s.keys.large) }

// small gives the first segment from which none is large.
func (p *Property) small() int {
	n := len(p.segments)
	for n > 0 && !p.segments[n-1].large() {
		n--
	}
	return n
}

func (p *Property) foldable() bool {
	return p.small() == 0 && !slices.ContainsFunc(p.patches, func(p patch) bool { return p.large() })
}

// rewrite puts one segment, of rows lo to hi, in place of those from the n-th on. The rows in dead become null.
// If p is foldable, the range must take in every patch.
func (p *Property) rewrite(n int, lo, hi uint32, dead Marks) (*Property, error) {
	var old column.Vector
	if err := p.Slice(&old, lo, hi); err != nil {
		return nil, err
	}
	values := column.New(p.Type, 0)
	if dead == nil {
		values.Append(&old)
	} else {
		places := make([]uint32, hi-lo)
		for i := range places {
			if places[i] = uint32(i); dead.Has(lo + uint32(i)) {
				places[i] = none
			}
		}
		values.AppendRows(&old, places)
	}
	next := *p
	if next.segments = p.segments[:n:n]; p.foldable() {
		next.patches = nil
	}
	last := segment{first: lo, rows: hi - lo}
	switch values = trim(values); {
	case allNull(values):
		return &next, nil
	case n < len(p.segments) && p.segments[n].keys != nil:
		table, _ := newKeyTable(values)
		last.values, last.keys = held(values), held(table)
	default:
		last.values = held(encode(values))
	}
	next.segments = append(next.segments, last)
	return &next, nil
}

// overlay puts the values of patches in dst, which holds what the segments have for rows. Only the rows at the places
// in suspects are looked for; it overwrites that list.
func (p *Property) overlay(dst *column.Vector, rows, suspects []uint32) error {
	var (
		all    *column.Vector
		places []uint32
	)
	for _, patch := range slices.Backward(p.patches) {
		patched, values, err := patch.read()
		if err != nil {
			return err
		}
		var found []uint32
		rest := suspects[:0]
		for _, i := range suspects {
			at, ok := slices.BinarySearch(patched, rows[i])
			if !ok {
				rest = append(rest, i)
				continue
			}
			if all == nil {
				all, places = column.New(p.Type, 0), column.CountFrom(make([]uint32, len(rows)), 0)
				all.Append(dst)
			}
			places[i], found = uint32(all.Len+len(found)), append(found, uint32(at))
		}
		if suspects = rest; len(found) > 0 {
			all.AppendRows(values, found)
		}
	}
	if all != nil {
		dst.Take(all, places)
	}
	return nil
}

// Gather makes dst hold the values of the given rows, and a null for each column.None.
func (p *Property) Gather(dst *column.Vector, rows []uint32) error {
	if err := p.gatherStored(dst, rows); err != nil || len(p.patches) == 0 {
		return err
	}
	return p.overlay(dst, rows, column.CountFrom(make([]uint32, len(rows)), 0))
}

// Slice makes dst hold rows lo to hi: as a view, if one segment has them all and none is patched.
func (p *Property) Slice(dst *column.Vector, lo, hi uint32) error {
	if err := p.sliceStored(dst, lo, hi); err != nil {
		return err
	}
	var suspects []uint32
	for _, patch := range p.patches {
		rows, err := patch.get()
		if err != nil {
			return err
		}
		n := uint32(len(rows))
		for _, row := range rows[lowerBound(rows, 0, n, lo):lowerBound(rows, 0, n, hi)] {
			suspects = append(suspects, row-lo)
		}
	}
	if suspects == nil {
		return nil
	}
	slices.Sort(suspects)
	return p.overlay(dst, column.CountFrom(make([]uint32, hi-lo), lo), slices.Compact(suspects))
}

// Gatherer is Property.Gather for one worker that reads many batches. Once it has read enough to pay for that, it
// marks the patched rows, and looks in the patches for no others.
type Gatherer struct {
	Property *Property
	// Rows is how many the label has.
	Rows uint32

	read     int
	patched  Marks
	suspects []uint32
}

// Gather is Property.Gather.
func (g *Gatherer) Gather(dst *column.Vector, rows []uint32) (err error) {
	const marksPerSearch = 512 // rows whose marks cost about as much as one search of the patches
	p := g.Property
	if len(p.patches) == 0 {
		if s := p.segments; len(s) == 1 && s[0].rows == g.Rows && s[0].values.ready.Load() {
			dst.Refer(s[0].values.value, rows)
			return nil
		}
		return p.gatherStored(dst, rows)
	}
	if g.read += len(rows); g.read*marksPerSearch < int(g.Rows) {
		return p.Gather(dst, rows)
	}
	if g.patched == nil {
		runs := make([]rowRun, len(p.patches))
		for i, patch := range p.patches {
			runs[i] = patch.rowRun
		}
		if g.patched, err = markRuns(runs); err != nil {
			return err
		}
	}
	g.suspects = g.suspects[:0]
	for i, row := range rows {
		if g.patched.Has(row) {
			g.suspects = append(g.suspects, uint32(i))
		}
	}
	if err := p.gatherStored(dst, rows); err != nil {
		return err
	}
	return p.overlay(dst, rows, g.suspects)
}
