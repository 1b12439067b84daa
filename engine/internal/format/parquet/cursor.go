package parquet

import (
	"errors"
	"io"
	"math/bits"
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// An example. A page of an optional string column holds "b", null, "a", "b", with the dictionary ["b", "a"]:
//
//	definition levels   1 0 1 1    one per entry; the maximum level marks a value
//	dictionary codes    0   1 0    one per value
//
// nextPage reads only the page's header, and sets next = 0 and end = 4. load decompresses the page, and sets up a
// decoder for each of the two streams. values(3, nil) then returns the codes 0 1 0 as a dictionary-encoded vector, and
// the caller inserts the null.

// cursor reads a column chunk forwards. An entry is a value or a null; in a flat column, each entry is a row.
type cursor struct {
	pages
	leaf    *node
	entries int64
	// next is the first unread entry of the chunk, and end is the entry after the current page. loaded is true once
	// that page has been decompressed.
	next, end int64
	loaded    bool

	repetitions, definitions rleDecoder
	// dictEncoded is true if the page's values are codes into dict. Otherwise they are in plain, of which the first
	// taken have been consumed.
	dictEncoded bool
	codes       rleDecoder
	taken       int
	dict        *column.Vector

	plainHeld, joinedHeld int
	cursorBuffers
}

// cursorBuffers holds the buffers that a pooled cursor keeps from one column chunk to the next.
type cursorBuffers struct {
	page, dictPage, rewritten, prefixes, suffixes buffer
	plain, fixedDict                              plainValues
	levels, indexes, picked, shifted              []uint32
	view, dense, withNulls, joined, flattened     column.Vector
}

// cursorPools has one pool per value width, since columns of the same width need buffers of similar size.
var cursorPools [17]sync.Pool

func newCursor(leaf *node, file io.ReaderAt, ch columnChunk, budget *memory.Budget) *cursor {
	c, _ := cursorPools[leaf.typ.Width()].Get().(*cursor)
	if c == nil {
		c = new(cursor)
	}
	c.file, c.codec, c.at, c.stop = file, ch.codec, ch.start, ch.start+ch.size
	c.leaf, c.entries, c.reservation.Budget = leaf, ch.values, budget
	return c
}

func (c *cursor) release() {
	const maxPooled = 16 << 20 // bytes; several times what ordinary pages need
	c.reservation.Release()
	if c.total > maxPooled {
		return
	}
	pool := &cursorPools[c.leaf.typ.Width()]
	*c = cursor{pages: pages{window: buffer{data: c.window.data[:0]}}, cursorBuffers: c.cursorBuffers}
	c.page.held, c.dictPage.held, c.rewritten.held, c.prefixes.held, c.suffixes.held = 0, 0, 0, 0, 0
	pool.Put(c)
}

// nextPage moves to the next page of entries, without decoding it.
func (c *cursor) nextPage() error {
	if c.leaf.unsupported != nil {
		return c.leaf.unsupported
	}
	for {
		if err := c.pages.next(); err != nil {
			return err
		}
		switch h := &c.header; {
		case h.kind == pageDictionary:
			if err := c.loadDictionary(); err != nil {
				return err
			}
		case h.kind != pageData && h.kind != pageDataV2:
		case h.values > c.entries-c.end:
			return errors.New("its pages hold more values than the footer says")
		case h.values > 0:
			c.next, c.end, c.loaded = c.end, c.end+h.values, false
			return nil
		}
	}
}

func (c *cursor) loadDictionary() error {
	if c.dict != nil || (c.header.encoding != encodedPlain && c.header.encoding != encodedOldDictionary) {
		return errors.New("its dictionary is damaged")
	}
	values, into := &c.fixedDict, &c.dictPage
	if c.leaf.typ.Width() == 0 {
		values, into = new(plainValues), &c.page // not reused, since output vectors refer to it and may outlive the cursor
	}
	_, data, err := c.body(into)
	if err != nil {
		return err
	}
	if c.codec == codecNone || c.header.uncompressed { // copy, since the next read overwrites the window
		kept, err := c.resize(into, len(data))
		if err != nil {
			return err
		}
		data = kept[:copy(kept, data)]
	}
	c.dict = &values.Vector
	return c.decodePlain(values, new(int), encodedPlain, data, int(c.header.values))
}

func (c *cursor) decodePlain(v *plainValues, held *int, encoding int64, data []byte, count int) (err error) {
	if data, err = c.toPlain(encoding, data, count); err != nil {
		return err
	} else if !c.leaf.fits(len(data), count) {
		return errShortPage
	} else if err = c.reserveUpTo(held, c.leaf.decodedSize(len(data), count)); err != nil {
		return err
	}
	return v.decode(c.leaf, data, count)
}

// load decompresses the current page, and sets up the decoders of its levels and values.
func (c *cursor) load() error {
	h := &c.header
	levels, data, err := c.body(&c.page)
	if err != nil {
		return err
	}
	if h.kind == pageDataV2 {
		c.repetitions = rleDecoder{data: levels[:h.repetitions], width: uint(bits.Len32(c.leaf.slotRepetition))}
		c.definitions = rleDecoder{data: levels[h.repetitions:], width: uint(bits.Len32(c.leaf.definition))}
	} else if c.repetitions, data, err = levelRuns(data, h.repetitions, c.leaf.slotRepetition); err != nil {
		return err
	} else if c.definitions, data, err = levelRuns(data, h.definitions, c.leaf.definition); err != nil {
		return err
	}
	c.loaded, c.taken, c.dictEncoded = true, 0, h.encoding == encodedDictionary || h.encoding == encodedOldDictionary
	switch {
	case !c.dictEncoded:
		ahead := c.definitions
		count := c.countPresent(&ahead, int(h.values))
		if ahead.failed {
			return errShortPage
		}
		return c.decodePlain(&c.plain, &c.plainHeld, h.encoding, data, count)
	case len(data) == 0:
		c.codes = rleDecoder{}
	case data[0] > 32:
		return errBadCode
	default:
		c.codes = rleDecoder{data: data[1:], width: uint(data[0])}
	}
	return nil
}

// levelRuns returns a decoder for the levels at the start of a version 1 page, and the bytes after them. The page
// stores no levels if maxLevel is 0.
func levelRuns(data []byte, encoding int64, maxLevel uint32) (runs rleDecoder, rest []byte, err error) {
	if maxLevel == 0 {
		return runs, data, nil
	} else if encoding != encodedRLE {
		return runs, nil, errors.New("its levels are not in the RLE encoding, which alone is supported")
	}
	return prefixedRuns(data, uint(bits.Len32(maxLevel)))
}

// countPresent consumes n definition levels, and returns how many of those entries are not null.
func (c *cursor) countPresent(definitions *rleDecoder, n int) (present int) {
	full := c.leaf.definition
	if full == 0 || n == 0 || definitions.skipAll(n, full) {
		return n
	}
	var block [512]uint32
	for ; n > 0 && !definitions.failed; n -= len(block) {
		levels := block[:min(n, len(block))]
		definitions.read(levels)
		for _, level := range levels {
			if level == full {
				present++
			}
		}
	}
	return present
}

var errBadCode = errors.New("a page is damaged: it refers to a value that its dictionary lacks")

// values consumes the page's next n values. It returns those at the ascending positions rows, or all if rows is nil.
func (c *cursor) values(n int, rows []uint32) (*column.Vector, error) {
	switch {
	case n == 0:
		c.dense.Reset(c.leaf.typ, 0)
		return &c.dense, nil
	case c.dictEncoded && c.dict == nil:
		return nil, errBadCode
	case c.dictEncoded:
		return c.dictValues(n, rows)
	case n > c.plain.Len-c.taken:
		return nil, errShortPage
	}
	c.view.View(&c.plain.Vector, c.taken, c.taken+n)
	c.taken += n
	if rows == nil {
		return &c.view, nil
	}
	c.dense.Take(&c.view, rows)
	return &c.dense, nil
}

// dictValues implements values for a dictionary-encoded page. Fixed-width values are looked up, and others stay
// encoded.
func (c *cursor) dictValues(n int, rows []uint32) (*column.Vector, error) {
	const sparse = 6 // picking one code costs about as much as unpacking this many
	wanted, fixed := n, c.leaf.typ.Width() > 0
	if rows != nil {
		wanted = len(rows)
	}
	var codes []uint32
	if fixed {
		c.picked = column.Resize(c.picked, wanted)
		codes = c.picked
	} else {
		codes = c.dense.ResetDictionary(c.dict, wanted)
	}
	var maxCode uint32
	switch {
	case wanted == n:
		maxCode = c.codes.read(codes)
	case wanted*sparse < n:
		maxCode = c.codes.pick(codes, rows, n)
	default:
		c.indexes = column.Resize(c.indexes, n)
		maxCode = c.codes.read(c.indexes)
		gatherCodes(codes, c.indexes, rows)
	}
	if c.codes.failed {
		return nil, errShortPage
	} else if int(maxCode) >= c.dict.Len {
		return nil, errBadCode
	}
	if fixed {
		c.dense.Take(c.dict, codes)
	}
	return &c.dense, nil
}

// gatherCodes sets dst[i] = src[rows[i]]. It is not inlined, because the loop's variables would then spill from
// registers.
//
//go:noinline
func gatherCodes(dst, src, rows []uint32) {
	for ; len(rows) >= 4 && len(dst) >= 4; rows, dst = rows[4:], dst[4:] {
		dst[0], dst[1], dst[2], dst[3] = src[rows[0]], src[rows[1]], src[rows[2]], src[rows[3]]
	}
	for i, row := range rows {
		dst[i] = src[row]
	}
}
