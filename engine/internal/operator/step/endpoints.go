package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// endpoints constrains the matches of each row of a batch: they start at from, must end at into, and must not end at
// avoid. into and avoid are nil if the step has no such constraint.
type endpoints struct{ from, into, avoid []uint32 }

// endpointPositions holds the positions in a batch of the from, into and avoid columns, or -1 for one that is absent.
type endpointPositions [3]int

func locateEndpoints(layout []*bound.Column, link *bound.Link, from *bound.Column, into bool, avoid *bound.Column) endpointPositions {
	positions := endpointPositions{slices.Index(layout, from), -1, slices.Index(layout, avoid)}
	if into {
		positions[1] = slices.Index(layout, link.Other(from))
	}
	return positions
}

// rangeFinder finds the CSR ranges that match a batch. It reuses its buffers from one batch to the next.
type rangeFinder struct {
	all, narrowed []adjacency.Range
	scratch       [3][]uint32
}

func (f *rangeFinder) endpointsOf(b *column.Batch, positions endpointPositions) endpoints {
	var rows [3][]uint32
	for i, position := range positions {
		if position >= 0 {
			rows[i] = b.Columns[position].Rows(&f.scratch[i])
		}
	}
	return endpoints{rows[0], rows[1], rows[2]}
}

// find returns the ranges of an index access that satisfy each row's endpoints. They are valid until the next call.
func (f *rangeFinder) find(a *adjacency.Access, e endpoints) []adjacency.Range {
	f.all = a.AppendRanges(f.all[:0], e.from)
	switch {
	case e.into != nil:
		f.narrowed = a.AppendEndingAt(f.narrowed[:0], f.all, e.into)
	case e.avoid != nil:
		f.narrowed = a.AppendAvoiding(f.narrowed[:0], f.all, e.avoid)
	default:
		return f.all
	}
	return f.narrowed
}
