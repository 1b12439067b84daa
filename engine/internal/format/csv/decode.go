package csv

import (
	"bytes"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/format/text"
)

// mostCells bounds a batch of a wide file, to half a megabyte of cells.
const mostCells = 64 << 10

// splitter gives a chunk's records a batch at a time.
type splitter struct {
	*file
	chunk *text.Chunk
	at    int
	cells []text.Cell // row by row
}

func (s *splitter) Load(c *text.Chunk) { s.chunk, s.at = c, 0 }

func (s *splitter) Advance(limit int) (rows int, err error) {
	data, width, totals := s.chunk.Data, len(s.headings), valueOr(s.SkipTotals, false)
	for s.cells = s.cells[:0]; rows < limit && s.at < len(data) && len(s.cells) < mostCells; {
		start, first := s.at, len(s.cells)
		if s.marks.isComment(data[start:]) {
			s.at = pastLineEnd(data, text.LineEnd(data, start))
			continue
		}
		var bad *problem
		s.cells, s.at, bad = s.marks.record(s.cells, data, start)
		switch record := s.cells[first:]; {
		case bad != nil:
			return 0, s.chunk.Errorf(bad.at, s.nameAt(len(record)), "%s", bad.what)
		case s.at-start > s.MaxRecordBytes:
			return 0, s.TooLong(s.chunk, start)
		case record[0].IsBlank() && (s.SkipEmptyRows || len(record) != width) && allBlank(record), totals && isTotal(record[0].In(data)):
			s.cells = s.cells[:first]
			continue
		case len(record) == width:
		case s.TruncateRaggedLines || (len(record) > width && allBlank(record[width:])):
			for len(s.cells) < first+width {
				s.cells = append(s.cells, text.Bare(start, start))
			}
			s.cells = s.cells[:first+width]
		default:
			return 0, s.chunk.Errorf(start, s.nameAt(len(record)), "the row has %d fields, but the first has %d; quote any field that holds %q, "+
				"or give the option separator, skip_rows or truncate_ragged_lines", len(record), width, s.marks.separator)
		}
		rows++
	}
	return rows, nil
}

func (s *splitter) nameAt(i int) string {
	if len(s.headings) == 0 {
		return ""
	}
	return s.headings[min(i, len(s.headings)-1)].name
}

func allBlank(cells []text.Cell) bool {
	return !slices.ContainsFunc(cells, func(c text.Cell) bool { return !c.IsBlank() })
}

func isTotal(v []byte) bool {
	return slices.ContainsFunc([]string{"total", "totals", "grand total"}, func(word string) bool { return bytes.EqualFold(v, []byte(word)) })
}

// decoder is a text.Decoder.
type decoder struct {
	splitter
	text.Converter
	places           []int // of the table's fields among the headings
	picked, elements []text.Cell
	out              *column.Batch
}

func (d *decoder) Column(field int, rows []uint32) (*column.Vector, error) {
	place, width, data := d.places[field], len(d.headings), d.chunk.Data
	h, out := &d.headings[place], d.out.Columns[field]
	n := len(rows)
	if rows == nil {
		n = len(d.cells) / width
	}
	d.picked = column.Resize(d.picked, n)
	isText := h.reading.Type.IsBytes()
	for i := range d.picked {
		row := i
		if rows != nil {
			row = int(rows[i])
		}
		cell := d.cells[row*width+place]
		if isText {
			if cell.IsBlank() || (!h.keepsMarks && !cell.IsQuoted() && d.isMissing(cell.In(data))) {
				cell = text.Null
			}
		} else if v := cell.In(data); len(v) == 0 || d.isMissing(v) {
			cell = text.Null
		}
		d.picked[i] = cell
	}
	cells, values := d.picked, out
	if h.given != nil && h.given.Kind == column.List {
		d.splitLists(out, h.given)
		cells, values = d.elements, out.Children[0]
	}
	if bad := d.Convert(values, &h.reading, data, cells); bad >= 0 {
		return nil, d.chunk.Errorf(cells[bad].At(), h.name, "%s", h.reading.Misfit(cells[bad].In(data)))
	}
	return out, nil
}

// splitLists gives out a row for each picked cell, and finds their elements.
func (d *decoder) splitLists(out *column.Vector, t *column.Type) {
	out.Reset(t, 0)
	out.Len, d.elements = len(d.picked), d.elements[:0]
	nulls := out.MakeNulls()
	for i, cell := range d.picked {
		if v, at := cell.In(d.chunk.Data), cell.At(); len(v) > 0 {
			for element := range bytes.SplitSeq(v, []byte(d.ListSeparator)) {
				d.elements = append(d.elements, text.Bare(at, at+len(element)))
				at += len(element) + len(d.ListSeparator)
			}
		}
		nulls[i], out.Offsets = cell == text.Null, append(out.Offsets, int64(len(d.elements)))
	}
}
