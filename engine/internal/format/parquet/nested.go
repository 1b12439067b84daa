package parquet

import (
	"errors"
	"fmt"

	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// maxNestedBatch is the most bytes that a batch of one nested column may take. A few bytes of levels can claim any
// number of elements.
const maxNestedBatch = 4 << 30

// nestedColumn puts lists, maps and structs together from the levels and values of their leaves.
type nestedColumn struct {
	root       *node
	leaves     []nestedLeaf
	next       int64 // row
	held       memory.Reservation
	size, most int64
	out, taken column.Vector
	places     []uint32
}

// nestedLeaf holds a batch's entries.
type nestedLeaf struct {
	*cursor
	repeats, defines []uint32
	present          column.Vector
	// ahead holds repetition levels that are decoded, but not yet passed.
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

// read is as a flat column's, but decodes the rows that it skips.
func (c *nestedColumn) read(start, end int64, rows []uint32) (*column.Vector, error) {
	for c.next < start {
		if err := c.gather(min(start-c.next, end-start)); err != nil {
			return nil, err
		}
	}
	if err := c.gather(end - start); err != nil {
		return nil, err
	}
	c.out.Reset(c.root.typ, 0)
	if err := c.assemble(&c.out, c.root, int(end-start)); err != nil || rows == nil {
		return &c.out, err
	}
	c.taken.Take(&c.out, rows)
	return &c.taken, nil
}

// grow counts more bytes of the batch.
func (c *nestedColumn) grow(bytes int64) error {
	if c.size += bytes; c.size > maxNestedBatch {
		return fmt.Errorf("a batch of its rows takes over %d bytes; set a smaller batch_size", maxNestedBatch)
	}
	c.most = max(c.most, c.size)
	return c.held.Insist(c.most)
}

// gather reads each leaf's entries for the next rows.
func (c *nestedColumn) gather(rows int64) error {
	c.next, c.size = c.next+rows, 0
	for i := range c.leaves {
		l := &c.leaves[i]
		l.repeats, l.defines = l.repeats[:0], l.defines[:0]
		l.present.Reset(l.leaf.typ, 0)
		for left := rows; ; {
			n, err := l.scan(&left)
			if err == nil && n > 0 {
				err = c.pass(l, n)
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

// scan gives how many of the entries ahead belong to the batch, and counts down the rows that start among them.
func (l *nestedLeaf) scan(left *int64) (int, error) {
	if len(l.ahead) == 0 && l.next < l.entries {
		if l.next == l.end {
			if err := l.nextPage(); err != nil {
				return 0, err
			} else if err := l.load(); err != nil {
				return 0, err
			}
		}
		l.ahead = l.block[:min(int64(len(l.block)), l.end-l.next)]
		if most := l.leaf.slotRepetition; most > 0 && (l.repetitions.read(l.ahead) > most || l.repetitions.failed || (l.next == 0 && l.ahead[0] > 0)) {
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

// pass adds the next n entries to the batch.
func (c *nestedColumn) pass(l *nestedLeaf, n int) error {
	l.repeats, l.ahead, l.next = append(l.repeats, l.ahead[:n]...), l.ahead[n:], l.next+int64(n)
	l.defines = column.Extend(l.defines, n)
	added, full, present := l.defines[len(l.defines)-n:], l.leaf.definition, 0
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
	size := n * (12 + 2*v.Type.Width()) // two levels and a place, and the value as it is read and as it is given
	if v.Type.IsBytes() {
		size += 2 * (8*n + flatBytes(v))
	}
	if err := c.grow(int64(size)); err != nil {
		return err
	}
	l.present.Append(v)
	return nil
}

// assemble fills an empty vector with a node's rows, of which its parent has counted so many.
func (c *nestedColumn) assemble(v *column.Vector, n *node, rows int) error {
	l := &c.leaves[n.firstLeaf-c.root.firstLeaf]
	places, present := column.Resize(c.places, len(l.defines))[:0], uint32(0)
	for i, level := range l.defines {
		switch {
		case level < n.slotDefinition || l.repeats[i] > n.slotRepetition:
		case level < n.definition:
			places = append(places, column.None)
		default:
			places, present = append(places, present), present+1
		}
	}
	if c.places = places; len(places) != rows {
		return errBadLevel
	}
	switch {
	case n.children == nil && int(present) == rows:
		v.Append(&l.present)
		return nil
	case n.children == nil:
		v.AppendRows(&l.present, places)
		return nil
	}
	if v.Len = rows; int(present) < rows {
		v.NullWhereNone(places)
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
	for i, level := range l.defines {
		if repeat := l.repeats[i]; repeat <= n.slotRepetition {
			if open = level >= child.slotDefinition; level >= n.slotDefinition {
				v.Offsets = append(v.Offsets, elements)
			}
		} else if !open || level < child.slotDefinition {
			return errBadLevel // only a list that has an element can go on
		}
		if open && l.repeats[i] <= child.slotRepetition {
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

// assembleFixed gives a null list its share of elements, which the file leaves out.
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

// nullBytes is about what a null of a type takes.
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
