package join

import (
	"math"
	"math/bits"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// asOfIndex is a block of right rows, with one position for each distinct value of a group.
type asOfIndex struct {
	block
	byValue *sortedIndex
	// values is the table's column of values.
	values *column.Vector
}

// newIndex indexes right rows, and reserves the index in budget. It does not modify rows.
func (r *asOfRun) newIndex(budget *memory.Budget, rows *column.Batch) (x *asOfIndex, err error) {
	x = &asOfIndex{block: block{index: withBudget(r.ctx, budget), rows: memory.Reservation{Budget: r.ctx.Memory}}}
	defer func() {
		if err != nil {
			budget.ReleaseAll()
		}
	}()
	n := len(r.Keys[bound.Right])
	own := &column.Batch{Len: rows.Len, Columns: slices.Clone(rows.Columns)}
	if x.table, err = newTable(x.index, keysOf(r.right, rows.Columns)[:n], own, 0); err != nil {
		return nil, err
	}
	x.values = own.Columns[r.right.keys[n]]
	if x.byValue, err = newSortedIndex(x.index, x.table, x.values, nil); err != nil {
		return nil, err
	}
	x.byValue.dropDuplicates(r.spec.Strategy == bound.AsOfForward)
	return x, x.byValue.addDirectory(x.index)
}

func (x *asOfIndex) release() {
	x.byValue, x.values = nil, nil
	x.block.release()
}

// distance is the difference between two values, as an unsigned integer of 128 bits. For floats it holds the bits of the
// difference, which have the same order, with NaN last.
type distance struct{ hi, lo uint64 }

func (d distance) exceeds(other distance) bool {
	return d.hi > other.hi || (d.hi == other.hi && d.lo > other.lo)
}

func floatDistance(difference float64, t *column.Type) distance {
	if t.Kind == column.Float32 {
		difference = float64(float32(difference))
	}
	return distance{lo: math.Float64bits(math.Abs(difference))}
}

// asOfMatcher finds one worker's matches.
type asOfMatcher struct {
	spec      *bound.AsOf
	left      *layout
	tolerance distance
	// leftAt and rightAt hold each output column's index on that side, or -1.
	leftAt, rightAt []int
	owned, out      *column.Batch

	scratch scratch
	groups  []uint32
	// values holds the current batch's values, and the finder their codes.
	values *column.Vector
	finder
	// chosen holds each row's match: first its position, and then its row. It is column.None where there is none.
	chosen []uint32
}

// newMatcher returns a matcher for batches in the layout left.
func (r *asOfRun) newMatcher(left *layout, output []*bound.Column) *asOfMatcher {
	m := &asOfMatcher{
		spec: r.spec, left: left, leftAt: bound.Positions(output, left.columns), rightAt: bound.Positions(output, r.right.columns),
		owned: column.NewBatch(len(output)), out: &column.Batch{Columns: make([]*column.Vector, len(output))},
	}
	if v := r.spec.Tolerance; v != nil && v.Type.IsFloat() {
		m.tolerance = floatDistance(column.Values[float64](v)[0], r.spec.On[bound.Left].Type)
	} else if v != nil {
		units := kernel.Int128At(v, 0)
		m.tolerance = distance{uint64(units.Hi), units.Lo}
	}
	return m
}

// match returns the output rows for a batch of left rows.
func (m *asOfMatcher) match(x *asOfIndex, b *column.Batch) *column.Batch {
	keys := keysOf(m.left, b.Columns)
	n := len(keys) - 1
	m.values, m.groups = keys[n], column.Resize(m.groups, b.Len)
	x.table.find(keys[:n], m.groups, &m.scratch)
	dropNulls(keys[n:], m.groups)
	m.choose(x)
	if m.spec.Tolerance != nil {
		for i, at := range m.chosen {
			if at != column.None && m.distance(x, i, at).exceeds(m.tolerance) {
				m.chosen[i] = column.None
			}
		}
	}
	for i, at := range m.chosen {
		if at != column.None {
			m.chosen[i] = x.byValue.rows[at]
		}
	}
	m.out.Len = b.Len
	for i, v := range m.owned.Columns {
		switch {
		case m.leftAt[i] >= 0:
			v = b.Columns[m.leftAt[i]]
		case x.sharesDictionaries:
			v.Refer(x.table.rows.Columns[m.rightAt[i]], m.chosen)
		default:
			v.TakeOrNull(x.table.rows.Columns[m.rightAt[i]], m.chosen)
		}
		m.out.Columns[i] = v
	}
	return m.out
}

// choose sets chosen to the position of each row's match, however distant.
func (m *asOfMatcher) choose(x *asOfIndex) {
	index, forward := x.byValue, m.spec.Strategy == bound.AsOfForward
	m.chosen = index.search(&m.finder, m.groups, m.values, forward == m.spec.Strict)
	groups := m.groups[:len(m.chosen)]
	switch m.spec.Strategy {
	case bound.AsOfBackward:
		for i, at := range m.chosen {
			lo, _ := index.span(groups[i])
			m.chosen[i] = (at - 1) | -uint32(kernel.BitOf(at == lo))
		}
	case bound.AsOfForward:
		for i, at := range m.chosen {
			_, hi := index.span(groups[i])
			m.chosen[i] = at | -uint32(kernel.BitOf(at == hi))
		}
	default:
		for i, at := range m.chosen {
			m.chosen[i] = m.nearest(x, i, at)
		}
	}
}

// nearest returns the position nearest to row i, given that the match of a backward search is just before above.
func (m *asOfMatcher) nearest(x *asOfIndex, i int, above uint32) uint32 {
	lo, hi := x.byValue.span(m.groups[i])
	codes, below := x.byValue.codes, above-1
	if above == lo {
		below = column.None
	}
	if above < hi && codes[above] == m.codes[i] { // only where exact matches are ruled out
		above++
	}
	if above == hi || (below != column.None && (codes[below] == m.codes[i] || m.distance(x, i, above).exceeds(m.distance(x, i, below)))) {
		return below
	}
	return above
}

// distance returns how far the value of row i is from the one at a position.
func (m *asOfMatcher) distance(x *asOfIndex, i int, at uint32) distance {
	own, other := m.codes[i], x.byValue.codes[at]
	switch t := m.values.Type; {
	case t.IsFloat():
		return floatDistance(kernel.FloatOfCode(own)-kernel.FloatOfCode(other), t)
	case t.Width() <= 8:
		return distance{lo: max(own, other) - min(own, other)}
	}
	a, b := column.Values[column.Int128](m.values)[i], column.Values[column.Int128](x.values)[x.byValue.rows[at]]
	if own < other {
		a, b = b, a
	}
	lo, borrow := bits.Sub64(a.Lo, b.Lo, 0)
	return distance{uint64(a.Hi-b.Hi) - borrow, lo}
}
