package aggregation

import (
	"math"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

func init() {
	register(extreme("min", -1))
	register(extreme("max", 1))
}

// extreme describes min, whose order is -1, or max, whose order is 1.
func extreme(name string, order int) descriptor {
	return descriptor{
		AggregateFunction: bound.AggregateFunction{
			Name: name, Bind: bindSameType, Duplicates: bound.IgnoresDuplicates, SmallState: true, OrderIndependent: true,
			Decompose: func(agg bound.Aggregation) *bound.Decomposition {
				return &bound.Decomposition{Parts: []bound.AggregatePart{{Func: agg.Func, Merge: agg.Func, Type: agg.Out.Type}}}
			},
		},
		state: func(l *Layout, agg bound.Aggregation) finalizer { return extremeState(l, agg, order) },
	}
}

func extremeState(l *Layout, agg bound.Aggregation, order int) finalizer {
	create := func(*memory.Budget) accumulator { return newMinMax(agg.Arg.Type, order > 0) }
	sample := create(nil)
	if sample == nil {
		return l.pick(agg, pickRule{order: order})
	}
	sample.grow(0)
	i := l.add(agg.Arg, nil, accumulatorSpec{name: agg.Func.Name, states: types(sample.export()[0].Type), create: create})
	counts := l.counts(agg.Arg, nil)
	return func(s *State) (*column.Vector, error) {
		v := s.accumulators[i].export()[0]
		v.Type = agg.Out.Type
		return nullWhereZero(v, counts(s)), nil
	}
}

// minMax keeps each group's minimum or maximum of a fixed-width number. Cells start at the opposite end of the type's
// order, so any value replaces them.
type minMax[T column.Integer | float32 | float64] struct {
	cells[T]
	kind  column.Kind
	isMax bool
}

// newMinMax returns nil for a type that is not stored as a number of up to 64 bits. Such types use a picker.
func newMinMax(t *column.Type, isMax bool) accumulator {
	switch kind := t.Kind; {
	case kind == column.Float32:
		return minMaxOf(kind, isMax, float32(math.Inf(-1)), float32(math.NaN()))
	case kind == column.Float64:
		return minMaxOf(kind, isMax, math.Inf(-1), math.NaN())
	case kind == column.Bool:
		return minMaxOf[uint8](kind, isMax, 0, 1)
	case kind == column.Uint8:
		return minMaxOf[uint8](kind, isMax, 0, math.MaxUint8)
	case kind == column.Uint16:
		return minMaxOf[uint16](kind, isMax, 0, math.MaxUint16)
	case kind == column.Uint32 || kind == column.Entity:
		return minMaxOf[uint32](column.Uint32, isMax, 0, math.MaxUint32)
	case kind == column.Uint64:
		return minMaxOf[uint64](kind, isMax, 0, math.MaxUint64)
	case kind == column.Int8:
		return minMaxOf[int8](kind, isMax, math.MinInt8, math.MaxInt8)
	case kind == column.Int16:
		return minMaxOf[int16](kind, isMax, math.MinInt16, math.MaxInt16)
	case t.Width() == 4:
		return minMaxOf[int32](column.Int32, isMax, math.MinInt32, math.MaxInt32)
	case t.Width() == 8:
		return minMaxOf[int64](column.Int64, isMax, math.MinInt64, math.MaxInt64)
	default:
		return nil
	}
}

func minMaxOf[T column.Integer | float32 | float64](kind column.Kind, isMax bool, bottom, top T) accumulator {
	if isMax {
		top = bottom
	}
	return &minMax[T]{cells: cells[T]{initial: top}, kind: kind, isMax: isMax}
}

func (m *minMax[T]) update(in *input) error {
	m.add(in.targetCells(), column.Values[T](in.value))
	return nil
}

// add treats NaN, the one value that differs from itself, as the greatest.
func (m *minMax[T]) add(groups []uint32, values []T) {
	best, values := m.all, values[:len(groups)]
	if m.isMax {
		for i, g := range groups {
			if x := values[i]; x > best[g] || x != x {
				best[g] = x
			}
		}
		return
	}
	for i, g := range groups {
		if x, least := values[i], best[g]; x < least || least != least {
			best[g] = x
		}
	}
}

func (m *minMax[T]) export() []*column.Vector {
	return []*column.Vector{column.Wrap(column.Of(m.kind), m.values())}
}

func (m *minMax[T]) merge(groups []uint32, states []*column.Vector) error {
	m.add(groups, column.Values[T](states[0]))
	return nil
}
