package aggregate

import (
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// collector keeps every value, in the order in which they came.
type collector struct {
	values *column.Vector
	// owners holds each value's group.
	owners []uint32
	groups int
	rows   []uint32
	lists  unpacker
}

func (c *collector) grow(groups int) { c.groups = groups }

func (c *collector) update(in *input) error { return c.add(in.groups, in.value) }

func (c *collector) add(groups []uint32, v *column.Vector) error {
	if uint64(len(c.owners)+len(groups)) >= uint64(column.None) {
		return fault.New(fault.Execution, "an aggregate cannot collect more than %d values", column.None-1)
	}
	if v.Nulls == nil {
		c.values.Append(v)
		c.owners = append(c.owners, groups...)
		return nil
	}
	c.rows = c.rows[:0]
	for i, null := range v.Nulls {
		if !null {
			c.rows, c.owners = append(c.rows, uint32(i)), append(c.owners, groups[i])
		}
	}
	c.values.AppendRows(v, c.rows)
	return nil
}

func (c *collector) export() []*column.Vector {
	offsets := make([]int64, c.groups+2)
	for _, g := range c.owners {
		offsets[g+2]++
	}
	next, rows := accumulate(offsets), make([]uint32, len(c.owners))
	for row, g := range c.owners {
		rows[next[g]] = uint32(row)
		next[g]++
	}
	elements := new(column.Vector)
	elements.Take(c.values, rows)
	return []*column.Vector{listsOf(elements, offsets[:c.groups+1])}
}

func (c *collector) merge(groups []uint32, states []*column.Vector) error {
	return c.lists.unpack(groups, states[0], c.add)
}

func (c *collector) size() int64 {
	return c.values.Footprint() + 4*int64(cap(c.owners)) + 8*int64(c.groups)
}

// accumulate is the middle of a counting sort. offsets holds the size of bucket g at g+2, and the result holds its
// start at g. Once those have been advanced to the buckets' ends, offsets holds the starts.
func accumulate(offsets []int64) []int64 {
	for i := 2; i < len(offsets); i++ {
		offsets[i] += offsets[i-1]
	}
	return offsets[1:]
}

func listsOf(elements *column.Vector, offsets []int64) *column.Vector {
	return &column.Vector{
		Type: column.ListOf(elements.Type), Len: len(offsets) - 1, Offsets: offsets, Children: []*column.Vector{elements},
	}
}

func nullWhereEmpty(lists *column.Vector) *column.Vector {
	nulls := lists.MakeNulls()
	for g := range nulls {
		nulls[g] = lists.Offsets[g] == lists.Offsets[g+1]
	}
	return lists
}

// unpacker turns a list for each group back into rows.
type unpacker struct {
	flat, view column.Vector
	owners     []uint32
}

func (u *unpacker) unpack(groups []uint32, lists *column.Vector, add func([]uint32, *column.Vector) error) error {
	lists = lists.Flat(&u.flat)
	offsets, row := lists.Offsets, 0
	for lo, end := offsets[0], offsets[lists.Len]; lo < end; lo += chunk {
		hi := min(lo+chunk, end)
		u.owners = column.Resize(u.owners, int(hi-lo))
		for i := range u.owners {
			for offsets[row+1] <= lo+int64(i) {
				row++
			}
			u.owners[i] = groups[row]
		}
		u.view.View(lists.Children[0], int(lo), int(hi))
		if err := add(u.owners, &u.view); err != nil {
			return err
		}
	}
	return nil
}
