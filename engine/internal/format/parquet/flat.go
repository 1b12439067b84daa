package parquet

import (
	"errors"
	"slices"

	"grism/engine/internal/column"
)

var errBadLevel = errors.New("a page is damaged: its levels do not fit the schema")

// read gives the rows of a flat column from start up to end, or those at some rising positions among them. It
// decodes no page in which no row is wanted.
func (c *cursor) read(start, end int64, rows []uint32) (*column.Vector, error) {
	c.joined.Reset(c.leaf.typ, 0)
	for at := start; at < end && (rows == nil || len(rows) > 0); {
		if rows != nil {
			at = max(at, min(start+int64(rows[0]), c.end))
		}
		if at >= c.end {
			if err := c.nextPage(); err != nil {
				return nil, err
			}
			continue
		}
		from, to, some := max(start, c.next), min(end, c.end), rows
		if rows != nil {
			n, _ := slices.BinarySearch(rows, uint32(to-start))
			some, rows = c.shift(rows[:n], uint32(from-start)), rows[n:]
		}
		v, err := c.within(from, to, some)
		if at = to; err != nil || (c.joined.Len == 0 && (to == end || (rows != nil && len(rows) == 0))) {
			return v, err
		}
		if err := c.join(v); err != nil {
			return nil, err
		}
	}
	return &c.joined, nil
}

func (c *cursor) shift(rows []uint32, by uint32) []uint32 {
	if by == 0 {
		return rows
	}
	c.shifted = column.Resize(c.shifted, len(rows))
	for i, row := range rows {
		c.shifted[i] = row - by
	}
	return c.shifted
}

// within is read for rows of the current page.
func (c *cursor) within(start, end int64, rows []uint32) (*column.Vector, error) {
	if !c.loaded {
		if err := c.load(); err != nil {
			return nil, err
		}
	}
	if passed := c.countPresent(&c.definitions, int(start-c.next)); c.coded {
		c.codes.skip(passed)
	} else {
		c.taken += passed
	}
	n := int(end - start)
	if c.next = end; c.leaf.definition == 0 || c.definitions.skipAll(n, 1) {
		return c.values(n, rows)
	}
	c.levels = column.Resize(c.levels, n)
	if c.definitions.read(c.levels) > 1 || c.definitions.failed {
		return nil, errBadLevel
	}
	var present uint32
	for i, level := range c.levels {
		c.levels[i] = present | (level - 1) // its place among the values, or column.None
		present += level
	}
	if int(present) == n {
		return c.values(n, rows)
	}
	dense, err := c.values(int(present), nil)
	if err != nil {
		return nil, err
	}
	if rows != nil {
		gatherCodes(c.levels, c.levels, rows) // rows rise, so nothing is overwritten before it is read
		c.levels = c.levels[:len(rows)]
	}
	c.spread.TakeOrNull(dense, c.levels)
	return &c.spread, nil
}

// join adds a page's part of a batch to those before it. The batch stays coded while all its parts are.
func (c *cursor) join(v *column.Vector) error {
	j := &c.joined
	if v.Dict != nil && j.Len == 0 {
		j.ResetDictionary(v.Dict, 0)
	}
	if v.Dict != nil && j.Dict != nil {
		if j.Nulls == nil && v.Nulls != nil {
			j.MakeNulls()
		}
		if j.Nulls != nil || v.Nulls != nil {
			j.Nulls = column.Extend(j.Nulls, v.Len)
			clear(j.Nulls[j.Len:])
			copy(j.Nulls[j.Len:], v.Nulls)
		}
		j.Codes, j.Len = append(j.Codes, v.Codes...), j.Len+v.Len
		return nil
	}
	if j.Type.IsBytes() {
		if err := c.hold(&c.joinedHeld, flatBytes(j)+flatBytes(v)); err != nil {
			return err
		}
	}
	if j.Dict != nil {
		j.Flat(&c.flattened)
		c.joined, c.flattened = c.flattened, c.joined
	}
	j.Append(v)
	return nil
}

// flatBytes is the bytes that a vector's text takes once it is written out.
func flatBytes(v *column.Vector) (size int) {
	if v.Dict == nil {
		return int(v.Offsets[v.Len] - v.Offsets[0])
	}
	for i := range v.Len {
		size += len(v.Bytes(i))
	}
	return size
}
