package csv

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"grism/engine/internal/fault"
	"grism/engine/internal/format/text"
)

// sampleRows is how many records the layout is told from.
const sampleRows = 100

// row is a record of the sample. One that is empty has no filled fields.
type row struct {
	start, end, filled int
	fields             []string
}

// sample is the first records of a file under one dialect.
type sample struct {
	dialect
	*readOptions
	rows []row
	// width is the commonest number of fields, and agree is how many rows have it.
	width, agree int
	problem      *problem
}

func takeSample(o *readOptions, d dialect, head []byte, at int, whole bool) *sample {
	s := &sample{dialect: d, readOptions: o}
	data := slices.Clone(head)
	if !whole {
		data = data[:at+d.cut(data[at:])]
	}
	var cells []text.Cell
	counts := map[int]int{}
	for filled := 0; at < len(data) && filled < sampleRows+valueOr(o.SkipRowsAfterHeader, 0); {
		if d.isComment(data[at:]) {
			at = pastLineEnd(data, text.LineEnd(data, at))
			continue
		}
		r := row{start: at}
		if cells, at, s.problem = d.record(cells[:0], data, at); s.problem != nil {
			break
		}
		cells = cells[:min(len(cells), text.MaxColumns+1)]
		for _, c := range cells {
			if r.fields = append(r.fields, string(c.In(data))); len(c.In(data)) > 0 {
				r.filled++
			}
		}
		if r.end = at; r.filled > 0 || cells[0].IsQuoted() {
			s.rows, filled = append(s.rows, r), filled+1
			if counts[len(cells)]++; counts[len(cells)] > s.agree || (counts[len(cells)] == s.agree && len(cells) > s.width) {
				s.width, s.agree = len(cells), counts[len(cells)]
			}
		}
	}
	return s
}

// typed reports whether all of a column's values in some rows, of which there is one at least, are other than text.
func (s *sample) typed(rows []row, i int) bool {
	g := (&text.Options{InferSchema: true, TryParseDates: true}).NewGuess(nil)
	for _, r := range rows {
		if i < len(r.fields) && r.fields[i] != "" && !s.isMissing([]byte(r.fields[i])) {
			g.Add([]byte(r.fields[i]))
		}
	}
	return g.Any && !g.IsText()
}

func (s *sample) countTyped(rows []row) (n int) {
	for i := range s.width {
		if s.typed(rows, i) {
			n++
		}
	}
	return n
}

// header finds the row below any title: the first that is full and holds only names, if the rows above it are neither
// and something more shows that it is no row of data.
func (s *sample) header() int {
	at := slices.IndexFunc(s.rows, func(r row) bool { return len(r.fields) == s.width && 2*r.filled > s.width })
	if at <= 0 || s.SkipRows != nil || !valueOr(s.HasHeader, true) || s.countTyped(s.rows[at:at+1]) > 0 {
		return 0
	}
	apart := s.rows[at-1].end < s.rows[at].start
	lone := s.width > 2 && !slices.ContainsFunc(s.rows[:at], func(r row) bool { return r.filled > 1 })
	if apart || lone || s.countTyped(s.rows[at+1:]) > 0 {
		return at
	}
	return 0
}

// score is higher for the likelier separator: the one that gives most rows the header's several fields.
func (s *sample) score() int {
	if len(s.rows) == 0 {
		return 0
	}
	header := s.rows[s.header()]
	if len(header.fields) == 1 {
		return 0
	}
	n := 0
	for _, r := range s.rows {
		if len(r.fields) == len(header.fields) {
			n++
		}
	}
	return n*text.MaxColumns + len(header.fields)
}

// sniff tells the file's dialect and columns, and moves its start to the first record of data. It gives the text read.
func (f *file) sniff() ([]byte, error) {
	for size := 64 << 10; ; size *= 4 { // enough for the sample, unless records are long
		head, err := f.Head(size)
		if err != nil {
			return nil, err
		}
		whole := len(head) < size
		s, start := f.choose(head, whole)
		c := &text.Chunk{Data: head, Path: f.Path, Line: 1}
		switch enough := len(s.rows) > 2+valueOr(f.SkipRowsAfterHeader, 0); {
		case s.problem != nil && len(s.rows) == 0:
			return nil, c.Errorf(s.problem.at, "", "%s", s.problem.what)
		case whole || enough || s.problem != nil || (size > f.MaxRecordBytes && len(s.rows) > 0):
			return head, f.adopt(s, c, start)
		case size > f.MaxRecordBytes:
			return nil, f.TooLong(c, start)
		}
	}
}

// choose samples the head, past the lines that are no records, under the likeliest separator.
func (f *file) choose(head []byte, whole bool) (best *sample, at int) {
	d, separators := f.dialect(), ",;\t|"
	at = int(f.Start)
	for skipped := 0; skipped < valueOr(f.SkipRows, 0) && at < len(head); skipped++ {
		at = pastLineEnd(head, text.LineEnd(head, at))
	}
	if len(d.comment) == 0 && bytes.HasPrefix(head[at:], []byte("```")) {
		d.comment = []byte("```")
	}
	end := text.LineEnd(head, at)
	if line := strings.Trim(string(head[at:end]), `"`); len(line) == 5 && strings.HasPrefix(line, "sep=") { // Excel's hint
		separators, at = line[4:], pastLineEnd(head, end)
	}
	for _, d.separator = range []byte(cmp.Or(f.Separator, separators)) {
		if s := takeSample(f.readOptions, d, head, at, whole); best == nil || s.score() > best.score() {
			best = s
		}
	}
	return best, at
}

func (f *file) adopt(s *sample, c *text.Chunk, start int) error {
	f.marks, f.Cut = s.dialect, s.cut
	if len(s.rows) == 0 {
		f.Start = int64(len(c.Data))
		return f.name(make([]string, len(f.Schema)))
	}
	rows := s.rows[s.header():]
	first, names := rows[0], make([]string, len(rows[0].fields))
	switch {
	case len(names) > text.MaxColumns:
		return c.Errorf(first.start, "", "there are more columns than the limit of %d", text.MaxColumns)
	case strings.Contains(strings.Join(first.fields, ""), "\x00"):
		return fault.New(fault.Data, "%s is not text: its first line holds a zero byte; if it is, give the option encoding", f.Path)
	case f.HasHeader == nil && len(names) == s.width && s.countTyped(rows[:1]) == len(names):
		return c.Errorf(first.start, "", "the first row holds no names, only values such as %q; give has_header=False, or True if they are names", first.fields[0])
	case valueOr(f.HasHeader, true):
		names, start, rows = first.fields, first.end, rows[1:]
		if f.SkipRowsAfterHeader == nil && len(f.Types) == 0 && f.InferSchema && s.hasUnits(rows) {
			return c.Errorf(rows[0].start, "", "the row has only text above columns of numbers or dates, as units or a second header "+
				"would; give skip_rows_after_header=1, or 0 to keep it")
		}
	}
	if n := min(valueOr(f.SkipRowsAfterHeader, 0), len(rows)); n > 0 {
		start = rows[n-1].end
	}
	f.Start, f.Line = int64(start), 1+text.Lines(c.Data[:start])
	return f.name(names)
}

// hasUnits reports whether the first of some rows has text, and no value, in the columns that are otherwise typed.
func (s *sample) hasUnits(rows []row) bool {
	if len(rows) < 3 || s.countTyped(rows[:1]) > 0 {
		return false
	}
	spoilt := s.countTyped(rows[1:]) - s.countTyped(rows)
	bracketed := slices.ContainsFunc(rows[0].fields, func(v string) bool { return strings.HasPrefix(v, "(") || strings.HasPrefix(v, "[") })
	return spoilt > 1 || (spoilt == 1 && (bracketed || (s.width > 1 && rows[0].fields[0] == "")))
}
