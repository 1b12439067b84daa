package join

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// layout is what a join keeps of one side's rows, in memory or on disk: the columns that it gives or tests, and then
// the keys that are not among those.
type layout struct {
	columns []*bound.Column
	// values computes the columns from the side's own.
	values []*bound.Expr
	// stored is how many columns are given or tested, and keys holds the place of each key.
	stored int
	keys   []int
}

func newLayout(schema []*bound.Column, keys []*bound.Expr, needed []*bound.Column) *layout {
	columns := slices.DeleteFunc(slices.Clone(schema), func(c *bound.Column) bool { return !slices.Contains(needed, c) })
	l := &layout{columns: columns, values: bound.Refs(columns), stored: len(columns)}
	for _, key := range keys {
		at := slices.IndexFunc(l.values[:l.stored], key.Equal)
		if at < 0 {
			at = len(l.columns)
			l.columns, l.values = append(l.columns, &bound.Column{Type: key.Type, Nullable: true}), append(l.values, key)
		}
		l.keys = append(l.keys, at)
	}
	return l
}

func (l *layout) newBatch() *column.Batch { return column.EmptyBatch(bound.Types(l.columns)) }

// keysOf picks the keys from a row of the layout.
func keysOf[T any](l *layout, row []T) []T {
	keys := make([]T, len(l.keys))
	for i, at := range l.keys {
		keys[i] = row[at]
	}
	return keys
}

// cost is about the most memory that a table of some rows takes while it is built: room for them to grow, a copy to
// index or to sort, and the index.
func (l *layout) cost(rows, bytes int64) int64 {
	const hashed, ranked = 56, 24 // bytes a row: its group, place and start, and then a hash and slots, or a bitmap
	switch {
	case len(l.keys) == 0:
		return 2*bytes + rows/8
	case len(l.keys) == 1 && l.columns[l.keys[0]].Type.Width() > 0:
		return 3*bytes + ranked*rows
	}
	return 3*bytes + hashed*rows
}

// capacity is the bytes that flat vectors hold, in use or not. One that is listed twice counts once.
func capacity(vectors []*column.Vector) (size int64) {
	for i, v := range vectors {
		if !slices.Contains(vectors[:i], v) {
			size += v.Footprint()
		}
	}
	return size
}
