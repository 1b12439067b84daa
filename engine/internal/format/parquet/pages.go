package parquet

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// The kinds of page.
const pageData, pageDictionary, pageDataV2 = 0, 2, 3

// padding is the number of readable bytes after the end of every page buffer, so that loops may load whole words.
const padding = 64

var errShortPage = errors.New("a page is damaged: it ends before its values do")

type pageHeader struct {
	kind, size, storedSize, values, encoding int64
	checksum                                 uint32
	checked, uncompressed                    bool
	// repetitions and definitions are the encodings of the levels in a version 1 page, and their lengths in bytes in a
	// version 2 page.
	repetitions, definitions int64
}

func parsePageHeader(t *thrift) (h pageHeader) {
	for id := range t.fields {
		switch id {
		case 1:
			h.kind = t.int()
		case 2:
			h.size = t.int()
		case 3:
			h.storedSize = t.int()
		case 4:
			h.checksum, h.checked = uint32(t.int()), true
		case 5, 7:
			h.parseNumbers(t, &h.values, &h.encoding, &h.definitions, &h.repetitions)
		case 8:
			h.parseNumbers(t, &h.values, nil, nil, &h.encoding, &h.definitions, &h.repetitions)
		}
	}
	return h
}

// parseNumbers reads fields 1, 2, ... of a struct into numbers, skipping those whose pointer is nil.
func (h *pageHeader) parseNumbers(t *thrift, numbers ...*int64) {
	const isCompressed = 7 // a field number of DataPageHeaderV2
	for id := range t.fields {
		if id == isCompressed {
			h.uncompressed = !t.bool()
		} else if id >= 1 && id <= int64(len(numbers)) && numbers[id-1] != nil {
			*numbers[id-1] = t.int()
		}
	}
}

// buffer is reusable memory. held is the number of bytes reserved for it: its largest size in the current column chunk.
type buffer struct {
	data []byte
	held int
}

// account tracks the memory that a cursor has reserved.
type account struct {
	reservation memory.Reservation
	total       int64
}

func (a *account) add(n int) error {
	a.total += int64(n)
	return a.reservation.ResizeUnspillable(a.total)
}

// reserveUpTo raises *held to n bytes if it is less, and reserves the difference.
func (a *account) reserveUpTo(held *int, n int) error {
	if n > maxPage {
		return fmt.Errorf("a page needs %d bytes, and the limit is %d", n, maxPage)
	} else if n <= *held {
		return nil
	}
	more := n - *held
	*held = n
	return a.add(more)
}

// resize returns n uninitialized bytes of b, followed by padding.
func (a *account) resize(b *buffer, n int) ([]byte, error) {
	if err := a.reserveUpTo(&b.held, n); err != nil {
		return nil, err
	}
	b.data = column.Resize(b.data, n+padding)[:n]
	return b.data, nil
}

// pages iterates over the pages of a column chunk, which lie from at to stop. window buffers the file's bytes from
// windowAt on.
type pages struct {
	account
	file     io.ReaderAt
	codec    int64
	at, stop int64
	window   buffer
	windowAt int64
	header   pageHeader
	bodyAt   int64
}

// readAhead is the number of extra bytes in each read: enough to fetch several small pages at once, and little to waste
// before a large one.
const readAhead = 8 << 10

// bytesAt returns at least n bytes of the file from offset at. They must lie within the column chunk.
func (p *pages) bytesAt(at, n int64) ([]byte, error) {
	if at < p.windowAt || at+n > p.windowAt+int64(len(p.window.data)) {
		data, err := p.resize(&p.window, int(min(n+readAhead, p.stop-at)))
		if err != nil {
			return nil, err
		}
		if _, err = p.file.ReadAt(data, at); err != nil {
			return nil, err
		}
		p.windowAt = at
	}
	return p.window.data[at-p.windowAt:], nil
}

// next reads the next page's header, and steps over its body.
func (p *pages) next() error {
	const maxHeader = 16 << 20 // statistics can make one long; this is Arrow C++'s limit
	for want := int64(1); want <= min(p.stop-p.at, maxHeader); {
		data, err := p.bytesAt(p.at, want)
		if err != nil {
			return err
		}
		t := thrift{data: data, kind: thriftStruct}
		p.header = parsePageHeader(&t)
		if t.failed {
			want = max(int64(len(data))+1, min(4*int64(len(data)), p.stop-p.at))
			continue
		}
		p.bodyAt = p.at + int64(t.at)
		if h := &p.header; h.size < 0 || h.storedSize < 0 || h.storedSize > p.stop-p.bodyAt || h.values < 0 || h.values >= 1<<31 {
			break
		}
		p.at = p.bodyAt + p.header.storedSize
		return nil
	}
	return fmt.Errorf("there is no valid page at byte %d", p.at)
}

// body returns the current page's contents, decompressing them into the buffer if needed. A version 2 page stores its
// levels uncompressed, and they are returned separately.
func (p *pages) body(into *buffer) (levels, rest []byte, err error) {
	h := &p.header
	if rest, err = p.bytesAt(p.bodyAt, h.storedSize); err != nil {
		return nil, nil, err
	}
	rest = rest[:h.storedSize]
	if h.checked && crc32.ChecksumIEEE(rest) != h.checksum {
		return nil, nil, fmt.Errorf("the page at byte %d is damaged: it does not match its checksum", p.bodyAt)
	}
	if h.kind == pageDataV2 {
		if limit := min(h.storedSize, h.size); h.repetitions < 0 || h.definitions < 0 || h.repetitions > limit-h.definitions {
			return nil, nil, errShortPage
		}
		levels, rest = rest[:h.repetitions+h.definitions], rest[h.repetitions+h.definitions:]
	}
	if p.codec == codecNone || h.uncompressed || len(rest) == 0 {
		return levels, rest, nil
	}
	rest, err = p.decompress(into, rest, int(h.size)-len(levels))
	return levels, rest, err
}
