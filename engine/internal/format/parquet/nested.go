package parquet

import (
	"errors"
	"fmt"

	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// Nested values are rebuilt from Dremel's repetition and definition levels. For an optional list of optional integers,
// the four rows [1, null], null, [] and [2] are stored as five entries and two values:
//
//	repetition   0 1 0 0 0    0 starts a row, and 1 continues its list
//	definition   3 2 0 1 3    0 is a null list, 1 an empty list, 2 a null element, and 3 a value
//	values       1       2
//
// readEntries collects these for a batch. assemble then makes the list's offsets, 0 2 2 2 3, marks row 1 as null, and
// fills the child vector with 1, null, 2.

// maxNestedBatch is the maximum size in bytes of a batch of one nested column. A limit is needed because a few bytes of
// run-length encoded levels can describe billions of elements.
const maxNestedBatch = 4 << 30

// nestedColumn puts lists, maps and structs together from the levels and values of their leaves.
type nestedColumn struct {
	root   *node
	leaves []nestedLeaf
	// next is the first row that has not been read.
	next       int64
	held       memory.Reservation
	size, peak int64
	out, taken column.Vector
	indexes    []uint32
}

// nestedLeaf holds one leaf's levels and non-null values for the current batch.
type nestedLeaf struct {
	*cursor
	repLevels, defLevels []uint32
	present              column.Vector
	// ahead holds repetition levels that have been decoded but not yet consumed.
	ahead []uint32
	block [1024]uint32
}

func newNestedColumn(root *node, cursors []*cursor, budget *memory.Budget) *nestedColumn {
	c := &nestedColumn{root: root, leaves: make([]nestedLeaf, len(cursors)), held: memory.Reservation{Budget: budget}}
	for i := range cursors {
		c.leaves[i].cursor = cursors[i]
	}
	return c
}

// read is like cursor.read, except that it must decode the rows that it skips.
func (c *nestedColumn) read(start, end int64, rows []uint32) (*column.Vector, error) {
	for c.next < start {
		if err := c.readEntries(min(start-c.next, end-start)); err != nil {
			return nil, err
		}
	}
	if err := c.readEntries(end - start); err != nil {
		return nil, err
	}
	c.out.Reset(c.root.typ, 0)
	if err := c.assemble(&c.out, c.root, int(end-start)); err != nil || rows == nil {
		return &c.out, err
	}
	c.taken.Take(&c.out, rows)
	return &c.taken, nil
}

// grow adds bytes to the batch's size, and reserves them in the budget.
func (c *nestedColumn) grow(bytes int64) error {
	c.size += bytes
	if c.size > maxNestedBatch {
		return fmt.Errorf("a batch of its rows takes over %d bytes; set a smaller batch_size", maxNestedBatch)
	}
	c.peak = max(c.peak, c.size)
	return c.held.ResizeUnspillable(c.peak)
}

// readEntries reads each leaf's entries for the next rows.
func (c *nestedColumn) readEntries(rows int64) error {
	c.next, c.size = c.next+rows, 0
	for i := range c.leaves {
		l := &c.leaves[i]
		l.repLevels, l.defLevels = l.repLevels[:0], l.defLevels[:0]
		l.present.Reset(l.leaf.typ, 0)
		for left := rows; ; {
			n, err := l.countInBatch(&left)
			if err == nil && n > 0 {
				err = c.consume(l, n)
			}
			if err != nil {
				return err
			} else if n == 0 && left > 0 {
				return errors.New("it has fewer rows than the footer says")
			} else if n == 0 {
				break
			}
		}
	}
	return nil
}

// countInBatch returns how many entries of l.ahead belong to the batch, refilling l.ahead if it is empty. It decrements
// *left for each row that starts among them.
func (l *nestedLeaf) countInBatch(left *int64) (int, error) {
	if len(l.ahead) == 0 && l.next < l.entries {
		if l.next == l.end {
			if err := l.nextPage(); err != nil {
				return 0, err
			} else if err := l.load(); err != nil {
				return 0, err
			}
		}
		l.ahead = l.block[:min(int64(len(l.block)), l.end-l.next)]
		if maxLevel := l.leaf.slotRepetition; maxLevel > 0 && (l.repetitions.read(l.ahead) > maxLevel || l.repetitions.failed || (l.next == 0 && l.ahead[0] > 0)) {
			return 0, errBadLevel
		}
	}
	for i, level := range l.ahead {
		if level == 0 && *left == 0 {
			return i, nil
		} else if level == 0 {
			*left--
		}
	}
	return len(l.ahead), nil
}

// consume adds the leaf's next n entries to the batch.
func (c *nestedColumn) consume(l *nestedLeaf, n int) error {
	l.repLevels, l.ahead, l.next = append(l.repLevels, l.ahead[:n]...), l.ahead[n:], l.next+int64(n)
	l.defLevels = column.Extend(l.defLevels, n)
	added, full, present := l.defLevels[len(l.defLevels)-n:], l.leaf.definition, 0
	if full == 0 {
		clear(added)
	} else if l.definitions.read(added) > full || l.definitions.failed {
		return errBadLevel
	}
	for _, level := range added {
		if level == full {
			present++
		}
	}
	v, err := l.values(present, nil)
	if err != nil {
		return err
	}
	size := n * (12 + 2*v.Type.Width()) // per entry: two levels, an index, and two copies of the value
	if v.Type.IsBytes() {
		size += 2 * (8*n + flatBytes(v))
	}
	if err := c.grow(int64(size)); err != nil {
		return err
	}
	l.present.Append(v)
	return nil
}

// assemble fills the empty vector v with the values of node n. rows is the number that its parent expects.
func (c *nestedColumn) assemble(v *column.Vector, n *node, rows int) error {
	l := &c.leaves[n.firstLeaf-c.root.firstLeaf]
	indexes, present := column.Resize(c.indexes, len(l.defLevels))[:0], uint32(0)
	for i, level := range l.defLevels {
		switch {
		case level < n.slotDefinition || l.repLevels[i] > n.slotRepetition:
		case level < n.definition:
			indexes = append(indexes, column.None)
		default:
			indexes, present = append(indexes, present), present+1
		}
	}
	c.indexes = indexes
	if len(indexes) != rows {
		return errBadLevel
	}
	switch {
	case n.children == nil && int(present) == rows:
		v.Append(&l.present)
		return nil
	case n.children == nil:
		v.AppendRows(&l.present, indexes)
		return nil
	}
	v.Len = rows
	if int(present) < rows {
		v.NullWhereNone(indexes)
	}
	if n.typ.Kind != column.Struct {
		return c.assembleList(v, n, l)
	}
	for i, child := range n.children {
		if err := c.assemble(v.Children[i], child, rows); err != nil {
			return err
		}
	}
	return nil
}

func (c *nestedColumn) assembleList(v *column.Vector, n *node, l *nestedLeaf) error {
	child, elements, open := n.children[0], int64(0), false
	v.Offsets = v.Offsets[:0]
	for i, level := range l.defLevels {
		if repeat := l.repLevels[i]; repeat <= n.slotRepetition {
			open = level >= child.slotDefinition
			if level >= n.slotDefinition {
				v.Offsets = append(v.Offsets, elements)
			}
		} else if !open || level < child.slotDefinition {
			return errBadLevel // a null or empty list cannot be continued
		}
		if open && l.repLevels[i] <= child.slotRepetition {
			elements++
		}
	}
	v.Offsets = append(v.Offsets, elements)
	if n.typ.Kind == column.FixedList {
		return c.assembleFixed(v, n, int(elements))
	}
	if err := c.assemble(v.Children[0], child, int(elements)); err != nil || n.typ.Kind != column.Map {
		return err
	}
	for _, null := range v.Children[0].Children[0].Nulls {
		if null {
			return errors.New("a map has a null key")
		}
	}
	return nil
}

// assembleFixed fills the child of a fixed-size list. Parquet stores no elements for a null list, but the engine's
// layout needs them, so it inserts nulls.
func (c *nestedColumn) assembleFixed(v *column.Vector, n *node, elements int) error {
	size := n.typ.Size
	for i := range v.Len {
		if got := int(v.Offsets[i+1] - v.Offsets[i]); got != size && !v.IsNull(i) {
			return fmt.Errorf("a list has %d elements, but its type says %d", got, size)
		}
	}
	if elements == v.Len*size {
		return c.assemble(v.Children[0], n.children[0], elements)
	}
	stored := column.New(n.typ.Elem, 0)
	if err := c.assemble(stored, n.children[0], elements); err != nil {
		return err
	} else if err := c.grow(int64(min(float64(v.Len)*nullBytes(n.typ), maxNestedBatch+1))); err != nil {
		return err
	}
	for i := range v.Len {
		if v.IsNull(i) {
			v.Children[0].AppendNulls(size)
		} else {
			v.Children[0].Append(stored.Slice(int(v.Offsets[i]), int(v.Offsets[i+1])))
		}
	}
	return nil
}

// nullBytes estimates the memory that one null of type t takes.
func nullBytes(t *column.Type) float64 {
	if t.Kind == column.FixedList {
		return float64(t.Size) * nullBytes(t.Elem)
	}
	size := float64(1 + max(t.Width(), 8))
	for _, f := range t.Fields {
		size += nullBytes(f.Type)
	}
	return size
}
