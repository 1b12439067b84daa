package store

import (
	"slices"

	"grism/engine/internal/column"
)

// rowRun is some rows of a label, in rising order. The zero value has none.
type rowRun struct {
	rows *piece[[]uint32]
	n    int
}

func newRun(rows []uint32) rowRun {
	if len(rows) == 0 {
		return rowRun{}
	}
	return rowRun{held(tight(rows)), len(rows)}
}

func (r rowRun) get() ([]uint32, error) {
	if r.n == 0 {
		return nil, nil
	}
	return r.rows.get()
}

func (r rowRun) large() bool { return r.n > 0 && r.rows.large }

func contains(rising []uint32, row uint32) bool {
	_, found := slices.BinarySearch(rising, row)
	return found
}

// unite gives the rows that either of two rising lists has.
func unite(a, b []uint32) []uint32 {
	out := make([]uint32, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		row := min(a[0], b[0])
		if out = append(out, row); a[0] == row {
			a = a[1:]
		}
		if b[0] == row {
			b = b[1:]
		}
	}
	return append(append(out, a...), b...)
}

// Marks has a bit for each row, up to the last one that is set.
type Marks []uint64

// Has reports whether a row is marked. Any row may be asked for.
func (m Marks) Has(row uint32) bool { return int(row>>6) < len(m) && m[row>>6]&(1<<(row&63)) != 0 }

// Near reports whether a row from lo to hi may be marked.
func (m Marks) Near(lo, hi uint32) bool {
	words := m[min(int(lo>>6), len(m)):min(int(hi>>6)+1, len(m))]
	return slices.ContainsFunc(words, func(word uint64) bool { return word != 0 })
}

func markRuns(runs []rowRun) (marks Marks, err error) {
	for _, run := range runs {
		rows, err := run.get()
		if err != nil {
			return nil, err
		}
		for _, row := range slices.Backward(rows) {
			if more := int(row>>6) + 1 - len(marks); more > 0 {
				marks = append(marks, make(Marks, more)...)
			}
			marks[row>>6] |= 1 << (row & 63)
		}
	}
	return marks, nil
}

// RowSet is a set of a label's rows, kept in runs that share no row. A nil one is empty.
type RowSet struct {
	runs  []rowRun
	marks *piece[Marks]
}

// newRowSet gives nil for no runs.
func newRowSet(runs []rowRun) *RowSet {
	if len(runs) == 0 {
		return nil
	}
	return &RowSet{runs: runs, marks: deferred(func() (Marks, error) { return markRuns(runs) })}
}

// Len counts the rows.
func (s *RowSet) Len() (n int) {
	if s != nil {
		for _, run := range s.runs {
			n += run.n
		}
	}
	return n
}

// Marks gives the set in a form that suits a scan. The first call on this version of the set makes it.
func (s *RowSet) Marks() (Marks, error) {
	if s == nil {
		return nil, nil
	}
	return s.marks.get()
}

// Mask turns each of rows that is in the set into column.None.
func (s *RowSet) Mask(rows []uint32) error {
	if s == nil {
		return nil
	}
	const many = 1024 // searches, which cost about as much as the marks of a few million rows
	if len(rows) >= many || s.marks.ready.Load() {
		marks, err := s.Marks()
		for i, row := range rows {
			if marks.Has(row) {
				rows[i] = column.None
			}
		}
		return err
	}
	for _, run := range s.runs {
		members, err := run.get()
		if err != nil {
			return err
		}
		for i, row := range rows {
			if contains(members, row) {
				rows[i] = column.None
			}
		}
	}
	return nil
}

// With gives a set that also has some rising rows, which s has not. It keeps them.
func (s *RowSet) With(rows []uint32) (*RowSet, error) {
	if len(rows) == 0 {
		return s, nil
	}
	var runs []rowRun
	if s != nil {
		runs = s.runs
	}
	return settleRuns(append(slices.Clip(runs), newRun(rows)), false)
}

// settleRuns merges the last runs: those that are close in size, or all that are not large.
func settleRuns(runs []rowRun, all bool) (*RowSet, error) {
	for n := len(runs); n > 1 && !runs[n-2].large() && !runs[n-1].large() && (all || runs[n-2].n <= growth*runs[n-1].n); n-- {
		older, err := runs[n-2].get()
		if err != nil {
			return nil, err
		}
		newer, err := runs[n-1].get()
		if err != nil {
			return nil, err
		}
		runs = append(runs[:n-2:n-2], newRun(unite(older, newer)))
	}
	return newRowSet(runs), nil
}

// Count is how many of the label's rows have not been deleted.
func (l *Label) Count() int64 { return int64(l.Rows) - int64(l.Deleted.Len()) }

// Has reports whether a row is one of the label's, and has not been deleted.
func (l *Label) Has(row uint32) (bool, error) {
	rows := [1]uint32{row}
	err := l.Deleted.Mask(rows[:])
	return err == nil && rows[0] < l.Rows, err
}
