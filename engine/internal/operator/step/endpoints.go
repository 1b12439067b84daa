package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// endpoints holds, for each row of a batch, the entity that a crossing starts from, the one that it must end at, and the
// one that it must not. The last two are nil where there is no such entity.
type endpoints struct{ from, into, avoid []uint32 }

// endpointPositions says where a batch holds each of the ends, or -1.
type endpointPositions [3]int

func locateEndpoints(layout []*bound.Column, link *bound.Link, from *bound.Column, into bool, avoid *bound.Column) endpointPositions {
	positions := endpointPositions{slices.Index(layout, from), -1, slices.Index(layout, avoid)}
	if into {
		positions[1] = slices.Index(layout, link.Other(from))
	}
	return positions
}

// rangeFinder finds the spans of a batch, reusing its memory.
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

// find gives the entries of an arm that suit each row's ends.
func (f *rangeFinder) find(a *adjacency.Access, e endpoints) []adjacency.Range {
	switch f.all = a.AppendRanges(f.all[:0], e.from); {
	case e.into != nil:
		f.narrowed = a.AppendEndingAt(f.narrowed[:0], f.all, e.into)
	case e.avoid != nil:
		f.narrowed = a.AppendAvoiding(f.narrowed[:0], f.all, e.avoid)
	default:
		return f.all
	}
	return f.narrowed
}
