package store

import (
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
)

// RuleRun says that a rule derived the facts from the end of the run before, or from 0, up to End.
type RuleRun struct {
	Rule string
	End  uint32
}

// AddRules records the rules that derived the rows from first on. It modifies l, which must be a writer's clone. The column
// of their names is made when it is first read.
func (l *Label) AddRules(first uint32, runs []RuleRun) {
	if len(runs) == 0 {
		return
	}
	rule := &Property{Name: "_rule", Type: column.Of(column.String), Nullable: true}
	if l.Rule != nil {
		rule.segments = slices.Clip(l.Rule.segments)
	}
	rows := runs[len(runs)-1].End
	rule.segments = append(rule.segments, segment{first: first, rows: rows, values: newLazy(func() (*column.Vector, error) {
		names := &column.Vector{Type: rule.Type, Len: int(rows), Dict: column.New(rule.Type, 0), Codes: alloc.Make[uint32](int(rows))}
		codes, row := map[string]uint32{}, uint32(0)
		for _, run := range runs {
			code, known := codes[run.Rule]
			if !known {
				code, codes[run.Rule] = uint32(len(codes)), uint32(len(codes))
				names.Dict.AppendBytes([]byte(run.Rule))
			}
			for ; row < run.End; row++ {
				names.Codes[row] = code
			}
		}
		return names, nil
	})})
	l.Rule = rule
}

// DerivedRows returns the live rows that rules derived, in ascending order.
func (l *Label) DerivedRows() (rows []uint32, err error) {
	if l.Rule == nil {
		return nil, nil
	}
	for _, s := range l.Rule.segments {
		rows = column.Extend(rows, int(s.rows))
		column.CountFrom(rows[len(rows)-int(s.rows):], s.first)
	}
	err = l.Deleted.Mask(rows)
	return slices.DeleteFunc(rows, func(row uint32) bool { return row == none }), err
}
