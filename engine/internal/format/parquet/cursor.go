package parquet

import (
	"errors"
	"io"
	"math/bits"
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// cursor moves forwards through a chunk. An entry is a value or a null, and in a flat column a row.
type cursor struct {
	pages
	leaf    *node
	entries int64
	// The page holds the entries up to end, and those before next have been passed. It is decoded only if loaded.
	next, end int64
	loaded    bool

	repetitions, definitions hybrid
	// The page's values are codes into dict, or else plain, of which taken have been passed.
	coded bool
	codes hybrid
	taken int
	dict  *column.Vector

	plainHeld, joinedHeld int
	cursorMemory
}

// cursorMemory is what outlives a chunk.
type cursorMemory struct {
	page, dictPage, rewritten, prefixes, suffixes buffer
	plain, fixedDict                              plainValues
	levels, indexes, picked, shifted              []uint32
	view, dense, spread, joined, flattened        column.Vector
}

// Columns of one width need buffers of about one size, so each width has its own pool.
var cursorPools [17]sync.Pool

func newCursor(leaf *node, file io.ReaderAt, ch chunk, budget *memory.Budget) *cursor {
	c, _ := cursorPools[leaf.typ.Width()].Get().(*cursor)
	if c == nil {
		c = new(cursor)
	}
	c.file, c.codec, c.at, c.stop = file, ch.codec, ch.start, ch.start+ch.size
	c.leaf, c.entries, c.reservation.Budget = leaf, ch.values, budget
	return c
}

func (c *cursor) release() {
	const mostKept = 16 << 20 // bytes; several times what ordinary pages need
	c.reservation.Release()
	if c.total > mostKept {
		return
	}
	pool := &cursorPools[c.leaf.typ.Width()]
	*c = cursor{pages: pages{window: buffer{data: c.window.data[:0]}}, cursorMemory: c.cursorMemory}
	c.page.held, c.dictPage.held, c.rewritten.held, c.prefixes.held, c.suffixes.held = 0, 0, 0, 0, 0
	pool.Put(c)
}

// nextPage moves to the next page of entries, without decoding it.
func (c *cursor) nextPage() error {
	if c.leaf.refusal != nil {
		return c.leaf.refusal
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
		values, into = new(plainValues), &c.page // vectors refer to this one, and may be kept
	}
	_, data, err := c.body(into)
	if err != nil {
		return err
	}
	if c.codec == codecNone || c.header.uncompressed { // the bytes are the window's, which moves on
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
	} else if err = c.hold(held, c.leaf.room(len(data), count)); err != nil {
		return err
	}
	return v.decode(c.leaf, data, count)
}

// load decompresses the page, and readies its levels and values.
func (c *cursor) load() error {
	h := &c.header
	levels, data, err := c.body(&c.page)
	if err != nil {
		return err
	}
	if h.kind == pageDataV2 {
		c.repetitions = hybrid{data: levels[:h.repetitions], width: uint(bits.Len32(c.leaf.slotRepetition))}
		c.definitions = hybrid{data: levels[h.repetitions:], width: uint(bits.Len32(c.leaf.definition))}
	} else if c.repetitions, data, err = levelRuns(data, h.repetitions, c.leaf.slotRepetition); err != nil {
		return err
	} else if c.definitions, data, err = levelRuns(data, h.definitions, c.leaf.definition); err != nil {
		return err
	}
	c.loaded, c.taken, c.coded = true, 0, h.encoding == encodedDictionary || h.encoding == encodedOldDictionary
	switch {
	case !c.coded:
		ahead := c.definitions
		count := c.countPresent(&ahead, int(h.values))
		if ahead.failed {
			return errShortPage
		}
		return c.decodePlain(&c.plain, &c.plainHeld, h.encoding, data, count)
	case len(data) == 0:
		c.codes = hybrid{}
	case data[0] > 32:
		return errBadCode
	default:
		c.codes = hybrid{data: data[1:], width: uint(data[0])}
	}
	return nil
}

// levelRuns reads the levels of a page of the first version, which has none if the most is 0.
func levelRuns(data []byte, encoding int64, most uint32) (runs hybrid, rest []byte, err error) {
	if most == 0 {
		return runs, data, nil
	} else if encoding != encodedRuns {
		return runs, nil, errors.New("its levels are not in the RLE encoding, which alone is supported")
	}
	return prefixedRuns(data, uint(bits.Len32(most)))
}

// countPresent passes n definition levels, and gives how many of them stand for values.
func (c *cursor) countPresent(definitions *hybrid, n int) (present int) {
	full := c.leaf.definition
	if full == 0 || n == 0 || definitions.skipAll(n, full) {
		return n
	}
	var block [512]uint32
	for ; n > 0 && !definitions.failed; n -= len(block) {
		part := block[:min(n, len(block))]
		definitions.read(part)
		for _, level := range part {
			if level == full {
				present++
			}
		}
	}
	return present
}

var errBadCode = errors.New("a page is damaged: it refers to a value that its dictionary lacks")

// values passes the page's next n values, and gives those at some rising positions, or all if rows is nil.
func (c *cursor) values(n int, rows []uint32) (*column.Vector, error) {
	switch {
	case n == 0:
		c.dense.Reset(c.leaf.typ, 0)
		return &c.dense, nil
	case c.coded && c.dict == nil:
		return nil, errBadCode
	case c.coded:
		return c.lookUp(n, rows)
	case n > c.plain.Len-c.taken:
		return nil, errShortPage
	}
	c.view.View(&c.plain.Vector, c.taken, c.taken+n)
	if c.taken += n; rows == nil {
		return &c.view, nil
	}
	c.dense.Take(&c.view, rows)
	return &c.dense, nil
}

func (c *cursor) lookUp(n int, rows []uint32) (*column.Vector, error) {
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
	var most uint32
	switch {
	case wanted == n:
		most = c.codes.read(codes)
	case wanted*sparse < n:
		most = c.codes.pick(codes, rows, n)
	default:
		c.indexes = column.Resize(c.indexes, n)
		most = c.codes.read(c.indexes)
		gatherCodes(codes, c.indexes, rows)
	}
	if c.codes.failed {
		return nil, errShortPage
	} else if int(most) >= c.dict.Len {
		return nil, errBadCode
	}
	if fixed {
		c.dense.Take(c.dict, codes)
	}
	return &c.dense, nil
}

// gatherCodes keeps its loop in registers only if it is not inlined.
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
