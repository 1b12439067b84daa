package parquet

import (
	"errors"
	"slices"

	"grism/engine/internal/column"
)

// An example. A column has pages of 100 rows. read(50, 250, [10, 180]) asks for rows 60 and 230. It decodes the first
// page for row 60, skips the second after reading only its header, decodes the third for row 230, and joins the two
// results. If all the wanted rows are in one page, that page's result is returned without the copy.

var errBadLevel = errors.New("a page is damaged: its levels do not fit the schema")

// read returns rows start to end of a flat column or, if rows is not nil, those at the given ascending offsets from
// start. Pages that hold no wanted row are not decoded.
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
		v, err := c.readInPage(from, to, some)
		at = to
		if err != nil || (c.joined.Len == 0 && (to == end || (rows != nil && len(rows) == 0))) {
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

// readInPage is read for a range that lies within the current page.
func (c *cursor) readInPage(start, end int64, rows []uint32) (*column.Vector, error) {
	if !c.loaded {
		if err := c.load(); err != nil {
			return nil, err
		}
	}
	passed := c.countPresent(&c.definitions, int(start-c.next))
	if c.dictEncoded {
		c.codes.skip(passed)
	} else {
		c.taken += passed
	}
	n := int(end - start)
	c.next = end
	if c.leaf.definition == 0 || c.definitions.skipAll(n, 1) {
		return c.values(n, rows)
	}
	c.levels = column.Resize(c.levels, n)
	if c.definitions.read(c.levels) > 1 || c.definitions.failed {
		return nil, errBadLevel
	}
	var present uint32
	for i, level := range c.levels {
		c.levels[i] = present | (level - 1) // the index of the row's value, or column.None if level is 0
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
		gatherCodes(c.levels, c.levels, rows) // rows ascend, so nothing is overwritten before it is read
		c.levels = c.levels[:len(rows)]
	}
	c.withNulls.TakeOrNull(dense, c.levels)
	return &c.withNulls, nil
}

// join appends one page's rows to c.joined. The result stays dictionary-encoded as long as every page is.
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
		if err := c.reserveUpTo(&c.joinedHeld, flatBytes(j)+flatBytes(v)); err != nil {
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

// flatBytes returns the total length of a vector's strings, with any dictionary expanded.
func flatBytes(v *column.Vector) (size int) {
	if v.Dict == nil {
		return int(v.Offsets[v.Len] - v.Offsets[0])
	}
	for i := range v.Len {
		size += len(v.Bytes(i))
	}
	return size
}
