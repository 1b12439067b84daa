// Package csv reads and writes delimited text.
package csv

import (
	"context"
	"maps"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/text"
)

// file is what is known of one file.
type file struct {
	*text.Source
	*readOptions
	marks    dialect
	headings []heading
	pieces   *text.Pieces
}

// evidence is what a column's values show.
type evidence struct {
	text.Guess
	// bare and quoted are whether some value that is not missing was written so.
	bare, quoted bool
}

func (e *evidence) merge(o *evidence) {
	e.Merge(&o.Guess)
	e.bare, e.quoted = e.bare || o.bare, e.quoted || o.quoted
}

// Open is a format.Opener. It reads the files through to find their types, unless all are given.
func Open(ctx context.Context, paths []string, open format.OpenOptions) ([]*format.Table, error) {
	o, err := parseReadOptions(open.Given)
	if err != nil {
		return nil, err
	}
	files, err := text.Study(ctx, paths, open, &o.Options, o.study)
	if err != nil {
		return nil, err
	}
	all, habits := map[string]*evidence{}, text.Habits{MarkGiven: o.DecimalComma != nil}
	for _, f := range files {
		habits.CommaSeparated = habits.CommaSeparated || f.marks.separator == ','
		for _, h := range f.headings {
			if all[h.name] == nil {
				all[h.name] = &h.evidence
			}
			all[h.name].merge(&h.evidence)
		}
	}
	if len(all) == 0 {
		return nil, fault.New(fault.Data, "%s is empty: it has no header and no rows", paths[0])
	}
	if err := o.CheckOverrides(slices.Sorted(maps.Keys(all))); err != nil {
		return nil, err
	}
	for _, e := range all {
		habits.Learn(&e.Guess)
	}
	tables := make([]*format.Table, len(files))
	for i, f := range files {
		if tables[i], err = f.table(all, habits); err != nil {
			return nil, err
		}
	}
	return tables, nil
}

func (o *readOptions) study(ctx context.Context, s *text.Source, open format.OpenOptions) (*file, error) {
	f := &file{Source: s, readOptions: o}
	head, err := f.sniff()
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(f.headings, func(h heading) bool { return h.given == nil }) && len(o.Types) > 0 {
		f.pieces = s.Unread(head)
		return f, nil
	}
	var workers []*examiner
	f.pieces, err = s.Pass(ctx, open, func() func(*text.Chunk) (int64, error) {
		e := &examiner{splitter: splitter{file: f}, found: slices.Repeat([]evidence{{Guess: o.NewGuess(o.DecimalComma)}}, len(f.headings))}
		workers = append(workers, e)
		return e.examine
	})
	for _, e := range workers {
		for i := range e.found {
			f.headings[i].merge(&e.found[i])
		}
	}
	return f, err
}

func (f *file) table(all map[string]*evidence, habits text.Habits) (_ *format.Table, err error) {
	var fields []column.Field
	var places []int
	for i := range f.headings {
		h := &f.headings[i]
		e, given := all[h.name], h.given
		if h.ignored || (h.unnamed && given == nil && !e.Any && i > 0 && valueOr(f.HasHeader, true)) {
			continue
		}
		list := given != nil && given.Kind == column.List
		if list {
			given = given.Elem
		}
		if h.reading, err = e.Settle(habits, given); err != nil {
			return nil, err
		}
		// NA may be a country or a name, but not where all other text is in quotes, as R writes it.
		h.keepsMarks = h.reading.Type.IsBytes() && f.NullValues == nil && (e.bare || !e.quoted)
		field := column.Field{Name: h.name, Type: h.reading.Type}
		if list {
			field.Type = h.given
		}
		fields, places = append(fields, field), append(places, i)
	}
	return f.pieces.Table(fields, func() text.Decoder {
		return &decoder{splitter: splitter{file: f}, places: places, out: column.NewBatch(len(fields))}
	}), nil
}

// examiner gathers the evidence of the chunks that one worker sees.
type examiner struct {
	splitter
	found []evidence
}

func (e *examiner) examine(c *text.Chunk) (rows int64, err error) {
	const batch = 256 // rows, whose text stays in the nearest cache from one column to the next
	for e.Load(c); ; {
		n, err := e.Advance(batch)
		if n == 0 || err != nil {
			return rows, err
		}
		rows += int64(n)
		for i := range e.found {
			if e.headings[i].given == nil {
				e.column(i)
			}
		}
		if c.Last && e.at == len(c.Data) && e.SkipTotals == nil && e.endsInTotals() {
			return 0, c.Errorf(e.cells[len(e.cells)-1].At(), "", "the last row seems to hold totals; give skip_totals=True, or False to keep it")
		}
	}
}

func (e *examiner) column(i int) {
	found, data := &e.found[i], e.chunk.Data
	cells, width, o := e.cells, len(e.found), e.readOptions
	for at := i; at < len(cells) && (!found.IsText() || !found.bare); at += width {
		cell := cells[at]
		v := cell.In(data)
		if len(v) == 0 || o.isMissing(v) {
			continue
		}
		if cell.IsQuoted() {
			found.quoted = true
		} else {
			found.bare = true
		}
		if found.Add(v) {
			found.Blame(e.chunk.Place(cell.At(), e.headings[i].name), v)
		}
	}
}

// endsInTotals reports whether the last row is headed Total, and has a gap or follows a row headed by a number.
func (e *examiner) endsInTotals() bool {
	width, data := len(e.found), e.chunk.Data
	last := len(e.cells) - width
	if last == 0 || !isTotal(e.cells[last].In(data)) {
		return false
	}
	above := e.NewGuess(nil)
	above.Add(e.cells[last-width].In(data))
	return !above.IsText() || slices.ContainsFunc(e.cells[last:], text.Cell.IsBlank)
}
