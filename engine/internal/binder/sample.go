package binder

import (
	"bytes"
	"encoding/json"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
)

// sample gives each row a random score, and keeps the rows with the least.
func (b *binder) sample(node *logical.Node, s *scope) error {
	var options struct {
		Fraction *float64 `json:"fraction"`
		Seed     *uint64  `json:"seed"`
	}
	decoder := json.NewDecoder(bytes.NewReader(node.Options))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&options); err != nil && len(node.Options) > 0 {
		return planError("the options of sample() are not valid: %v", err)
	}
	switch f := options.Fraction; {
	case node.Count < 0:
		return planError("sample() takes no negative count")
	case f != nil && node.Count > 0:
		return planError("sample() takes n or fraction, not both")
	case f != nil && (*f < 0 || *f > 1):
		return planError("sample() takes a fraction from 0 to 1, not %v", *f)
	}
	score := function.Named("random").Call(column.Of(column.Float64))
	if options.Seed != nil {
		b.breakTies(s.plan)
		score = function.SeededRandom(*options.Seed, s.rowIdentity()...)
	}
	keys := []bound.SortKey{{Expr: s.computed("score", score), NullsLast: true}}
	if options.Fraction != nil {
		return s.keepFraction(keys, *options.Fraction)
	}
	s.plan = &bound.GroupTopN{Unary: bound.Over(s.plan), Keys: keys, Count: node.Count, KeepOrder: true}
	return nil
}

// rowIdentity returns values that differ between any two rows, and are the same however the query is run.
func (s *scope) rowIdentity() []*bound.Expr {
	if bound.Ordered(s.plan) {
		return []*bound.Expr{s.addRowNumber("position", nil, nil)}
	}
	var values []*bound.Expr
	columns, unique := uniqueColumns(s.plan)
	if !unique {
		for _, a := range s.aliases {
			columns = append(columns, a.entity)
		}
		for _, f := range s.fields {
			if !f.intrinsic || s.entity(f.owner) == nil {
				values = append(values, f.value)
			}
		}
	}
	for _, c := range columns {
		if c.Domain != nil {
			values = append(values, bound.ID(c.Ref()))
		} else {
			values = append(values, c.Ref())
		}
	}
	if unique {
		return values
	}
	// Equal rows are numbered, so that each is drawn on its own. Which of them gets which number cannot be seen.
	hash := s.computed("row_hash", function.RowHash(values...))
	return []*bound.Expr{hash, s.addRowNumber("repeat", []*bound.Expr{hash}, nil)}
}

// uniqueColumns returns columns on which no two rows of a plan agree, if it knows any.
func uniqueColumns(plan bound.Plan) ([]*bound.Column, bool) {
	switch p := plan.(type) {
	case *bound.Scan:
		return []*bound.Column{p.Entity}, true
	case *bound.Aggregate:
		return append([]*bound.Column(nil), p.KeyColumns...), true
	case *bound.Filter, *bound.Limit, *bound.GroupTopN, *bound.Window:
		return uniqueColumns(*p.Inputs()[0])
	case *bound.Project:
		if p.Keep {
			return uniqueColumns(p.Input)
		}
	}
	return nil, false
}

// keepFraction keeps a fraction of the rows, rounded down: those that come first by a score that is uniform in [0, 1).
func (s *scope) keepFraction(keys []bound.SortKey, fraction float64) error {
	count := &bound.Column{Name: "count", Type: column.Of(column.Int64)}
	s.plan = &bound.Window{
		Unary: bound.Over(s.plan), Calls: []bound.WindowCall{{Func: bound.WholePartition, Aggregate: aggregation.Named("count"), Out: count}},
	}
	float := column.Of(column.Float64)
	rows := function.Convert(count.Ref(), float)
	times := func(x *bound.Expr) *bound.Expr { return function.Named("mul").Call(float, rows, x) }
	wanted := times(constantOf(column.Float64, fraction))
	// Only the rows with a low score are ranked. Twice as many as are wanted pass, and 200 more, so by a Chernoff bound
	// the chance that too few do is below 10^-40.
	enough, err := builtCall("add", times(constantOf(column.Float64, 2*fraction)), constantOf(column.Float64, 200.0))
	if err != nil {
		return err
	}
	s.plan = bound.Filtered(s.plan, []*bound.Expr{function.Compare(kernel.Less, times(keys[0].Expr), enough)})
	rank := function.Convert(s.addRowNumber("rank", nil, keys), float)
	s.plan = bound.Filtered(s.plan, []*bound.Expr{function.Compare(kernel.Less|kernel.Equal, rank, wanted)})
	return nil
}
