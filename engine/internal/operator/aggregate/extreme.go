package aggregate

import (
	"math"

	"grism/engine/internal/column"
)

// extreme keeps each group's least or greatest number. A group without values keeps one that any other replaces.
type extreme[T column.Integer | float32 | float64] struct {
	cells[T]
	kind     column.Kind
	greatest bool
}

// newExtreme gives nil for a type that is not a machine number.
func newExtreme(t *column.Type, greatest bool) accumulator {
	switch kind := t.Kind; {
	case kind == column.Float32:
		return extremeOf(kind, greatest, float32(math.Inf(-1)), float32(math.NaN()))
	case kind == column.Float64:
		return extremeOf(kind, greatest, math.Inf(-1), math.NaN())
	case kind == column.Bool:
		return extremeOf[uint8](kind, greatest, 0, 1)
	case kind == column.Uint8:
		return extremeOf[uint8](kind, greatest, 0, math.MaxUint8)
	case kind == column.Uint16:
		return extremeOf[uint16](kind, greatest, 0, math.MaxUint16)
	case kind == column.Uint32 || kind == column.Entity:
		return extremeOf[uint32](column.Uint32, greatest, 0, math.MaxUint32)
	case kind == column.Uint64:
		return extremeOf[uint64](kind, greatest, 0, math.MaxUint64)
	case kind == column.Int8:
		return extremeOf[int8](kind, greatest, math.MinInt8, math.MaxInt8)
	case kind == column.Int16:
		return extremeOf[int16](kind, greatest, math.MinInt16, math.MaxInt16)
	case t.Width() == 4:
		return extremeOf[int32](column.Int32, greatest, math.MinInt32, math.MaxInt32)
	case t.Width() == 8:
		return extremeOf[int64](column.Int64, greatest, math.MinInt64, math.MaxInt64)
	default:
		return nil
	}
}

func extremeOf[T column.Integer | float32 | float64](kind column.Kind, greatest bool, bottom, top T) accumulator {
	if greatest {
		top = bottom
	}
	return &extreme[T]{cells: cells[T]{initial: top}, kind: kind, greatest: greatest}
}

func (e *extreme[T]) update(in *input) error {
	e.add(in.targets(), column.Values[T](in.value))
	return nil
}

// add treats NaN, the one value that differs from itself, as the greatest.
func (e *extreme[T]) add(groups []uint32, values []T) {
	best, values := e.all, values[:len(groups)]
	if e.greatest {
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

func (e *extreme[T]) export() []*column.Vector {
	return []*column.Vector{column.Wrap(column.Of(e.kind), e.values())}
}

func (e *extreme[T]) merge(groups []uint32, states []*column.Vector) error {
	e.add(groups, column.Values[T](states[0]))
	return nil
}
