package store

import (
	"context"
	"slices"
)

// Compact returns the same graph with its segments merged, and with the index entries, text and nested values of
// deleted rows dropped. Keys are kept, and no row is renumbered. A segment that is too large to merge in memory is left
// as it is, and so are all older ones.
func (s *Snapshot) Compact(ctx context.Context) (_ *Snapshot, err error) {
	next := *s
	next.Labels = slices.Clone(s.Labels)
	for i, label := range s.Labels {
		if next.Labels[i], err = label.compact(ctx); err != nil {
			return nil, err
		}
	}
	return &next, ctx.Err()
}

func (l *Label) compact(ctx context.Context) (_ *Label, err error) {
	next := l.Clone()
	if l.Deleted != nil && len(l.Deleted.runs) > 1 {
		if next.Deleted, err = mergeRunTail(l.Deleted.runs, true); err != nil {
			return nil, err
		}
	}
	for i, p := range l.Properties {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if next.Properties[i], err = p.compact(next); err != nil {
			return nil, err
		}
	}
	compact := func(x *Index) *Index {
		if err == nil {
			err = ctx.Err()
		}
		if err == nil && len(x.segments) > 1 {
			x, err = mergeIndexTail(x.segments, true)
		}
		return x
	}
	for i, a := range l.Adjacencies {
		next.Adjacencies[i] = &Adjacency{Source: a.Source, Target: a.Target, Out: compact(a.Out), In: compact(a.In)}
	}
	for i, old := range l.Links {
		link := *old
		link.Members = compact(link.Members)
		if l.Kind != Edges {
			link.Incident = compact(link.Incident)
		} else if err == nil {
			link.Incident = (*next.Adjacencies[i/2].direction(i)).EdgeIndex()
		}
		next.Links[i] = &link
	}
	if err == nil && l.Bindings != nil {
		next.Bindings, err = l.Bindings.compact(ctx)
	}
	return next, err
}

func (p *Property) compact(l *Label) (_ *Property, err error) {
	var dead RowBitset
	if p.Type.Width() == 0 && p.Name != l.Key {
		if dead, err = l.Deleted.Bitset(); err != nil {
			return nil, err
		}
	}
	if len(p.patches) > 0 && p.canApplyPatches() {
		return p.rewrite(0, 0, l.Rows, dead)
	}
	if len(p.patches) > 1 {
		merged := *p
		if err := merged.mergePatchTail(true); err != nil {
			return nil, err
		}
		p = &merged
	}
	n, last := p.firstMergeable(), len(p.segments)-1
	if n > last {
		return p, nil
	}
	if n == last {
		if stale, err := p.segments[n].holdsAny(dead); !stale || err != nil {
			return p, err
		}
	}
	return p.rewrite(n, p.segments[n].first, p.segments[last].end(), dead)
}

// holdsAny reports whether a marked row has a value in the segment.
func (s *segment) holdsAny(marks RowBitset) (bool, error) {
	if !marks.MayOverlap(s.first, s.end()) {
		return false, nil
	}
	values, err := s.values.get()
	for i := uint32(0); err == nil && i < s.rows; i++ {
		if marks.Has(s.first+i) && !values.IsNull(int(i)) {
			return true, nil
		}
	}
	return false, err
}
