package stats

import (
	"math"

	"grism/engine/internal/bound"
	"grism/engine/internal/function"
)

// maxRows keeps estimates finite.
const maxRows = 1e30

// Estimate returns a plan's estimated number of rows. It stores an estimate on every node that does not have one yet.
func Estimate(plan bound.Plan) float64 {
	estimate, in := plan.Estimate(), 0.0
	for i, input := range plan.Inputs() {
		if apply, ok := plan.(*bound.Apply); ok && i == 1 {
			*apply.Argument().Estimate() = in
		}
		rows := Estimate(*input)
		if i == 0 {
			in = rows
		}
	}
	if *estimate == 0 {
		*estimate = min(estimateNode(plan, in), maxRows)
	}
	return *estimate
}

// estimateNode estimates the rows of a node whose inputs already have estimates. in is that of the first input.
func estimateNode(plan bound.Plan, in float64) float64 {
	switch p := plan.(type) {
	case *bound.Scan:
		if p.Lookup != nil {
			return float64(len(p.Only))
		}
		return float64(p.Entity.Domain.Count())
	case *bound.Facts:
		_, derived := p.Head.Facts.Delta()
		return max(float64(derived), 1)
	case *bound.FileScan:
		return float64(p.Table.Rows())
	case *bound.Custom:
		const someRows = 1000 // a default, since nothing is known about a custom source
		if p.Input == nil {
			return someRows
		}
		return max(in, 1)
	case bound.Write:
		return 1
	case *bound.Filter:
		return in * Selectivity(p.Conditions...)
	case *bound.Explode:
		const usualLength = 4
		return in * usualLength
	case *bound.Aggregate:
		return groupsOf(p.Keys, p.Input)
	case *bound.GroupTopN:
		return min(in, groupsOf(p.Partition, p.Input)*float64(p.Count))
	case *bound.Sort:
		if p.Limit != bound.NoLimit {
			return min(in, float64(p.Limit))
		}
	case *bound.Limit:
		return min(in, float64(p.Count))
	case *bound.Union:
		for _, arm := range p.Arms[1:] {
			in += *arm.Estimate()
		}
	case *bound.Hop:
		in *= Fanout(p.Link, p.From) * Selectivity(p.Conditions...)
		if p.Into {
			return in / max(1, float64(p.Link.Other(p.From).Domain.Size()))
		}
	case *bound.Search:
		return searchRows(p, in)
	case *bound.Join:
		return joinRows(p)
	case *bound.LinkScan:
		return Entries(p.Link.IndexAccesses(p.Link.A))
	case *bound.With:
		return *p.Body.Estimate()
	case *bound.SharedScan:
		return max(Estimate(p.Shared.Plan), 1)
	case *bound.Apply:
		if p.Mark != nil {
			return in
		}
		return Matched(p.How, in, *p.Inner.Estimate()/max(in, 1))
	}
	return in
}

// Matched estimates the output rows of a step, given its input rows and their mean number of matches. It assumes that
// the number of matches has a Poisson distribution.
func Matched(how bound.How, rows, matches float64) float64 {
	none := math.Exp(-matches)
	switch how {
	case bound.Optional:
		return rows * (matches + none)
	case bound.Semi:
		return rows * (1 - none)
	case bound.Anti:
		return rows * max(none, 0.1) // real degrees are skewed, so more rows have no match than Poisson predicts
	}
	return rows * matches
}

// groupsOf is Groups for the rows of a plan, with each key traced to where it is stored.
func groupsOf(keys []*bound.Expr, input bound.Plan) float64 {
	origins := make([]*bound.Expr, len(keys))
	for i, key := range keys {
		origins[i] = origin(key, input)
	}
	return Groups(origins, *input.Estimate())
}

// Groups estimates the number of distinct combinations of keys among the given number of rows.
func Groups(keys []*bound.Expr, rows float64) float64 {
	groups := 1.0
	for _, key := range keys {
		groups *= Distinct(key, rows)
	}
	return max(1, min(groups, rows))
}

// Distinct estimates the number of distinct values of an expression among the given number of rows.
func Distinct(e *bound.Expr, rows float64) float64 {
	switch {
	case e.Domain != nil:
		return min(rows, float64(e.Domain.Size()))
	case e.Op == bound.OpProperty && len(e.Args[0].Domain.Labels) == 1:
		label := e.Args[0].Domain.Labels[0]
		if p := label.Property(e.Name); p != nil && p.Bounded {
			rows = min(rows, float64(p.Max)-float64(p.Min)+1)
		}
		return min(rows, float64(label.Rows))
	case e.Op == bound.OpColumn && e.Column.Stored != nil:
		return min(rows, storedValues(e))
	case e.Func == function.Cast || e.Op == bound.OpID || e.Op == bound.OpKey:
		return Distinct(e.Args[0], rows)
	}
	return rows
}
