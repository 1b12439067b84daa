package aggregate

import (
	"math"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// counter counts rows or, given weights, adds up the weights of the rows whose value is not null. It saturates at
// math.MaxInt64.
type counter struct{ cells[int64] }

func (c *counter) update(in *input) error {
	counts := c.all
	switch {
	case in.weights != nil && in.single():
		total := counts[0]
		for _, w := range in.weights {
			total = addCounts(total, w)
		}
		counts[0] = total
	case in.weights != nil:
		c.add(in.targetCells(), in.weights)
	case in.single():
		counts[0] += int64(len(in.groups))
	default:
		for _, g := range in.groups {
			counts[g]++
		}
	}
	return nil
}

func addCounts(a, b int64) int64 { return int64(min(uint64(a)+uint64(b), math.MaxInt64)) }

func (c *counter) add(groups []uint32, more []int64) {
	counts, more := c.all, more[:len(groups)]
	for i, g := range groups {
		counts[g] = addCounts(counts[g], more[i])
	}
}

func (c *counter) export() []*column.Vector {
	return []*column.Vector{column.Wrap(int64Type, c.values())}
}

func (c *counter) merge(groups []uint32, states []*column.Vector) error {
	c.add(groups, column.Values[int64](states[0]))
	return nil
}

// nullCounter counts null values. count(x) is computed as rows minus nulls, so a column without nulls needs no work per
// row.
type nullCounter struct {
	// counter's cells are allocated only when they are first needed.
	counter
	groups int
}

func (c *nullCounter) grow(groups int) {
	c.groups = groups
	if c.all != nil {
		c.counter.grow(groups)
	}
}

func (c *nullCounter) export() []*column.Vector {
	c.counter.grow(c.groups)
	return c.counter.export()
}

func (c *nullCounter) merge(groups []uint32, states []*column.Vector) error {
	if !slices.ContainsFunc(column.Values[int64](states[0]), func(n int64) bool { return n > 0 }) {
		return nil
	}
	c.counter.grow(c.groups)
	return c.counter.merge(groups, states)
}

func (c *nullCounter) update(in *input) error {
	if in.value.Nulls != nil && c.all == nil {
		c.counter.grow(c.groups)
	}
	for i, null := range in.value.Nulls {
		if null {
			c.all[in.groups[i]]++
		}
	}
	return nil
}

func tooManyRows() error {
	return fault.New(fault.Execution, "overflow: the number of rows does not fit int64")
}
