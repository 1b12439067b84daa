package physical

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/operator/exchange"
)

// spread is how a node's rows lie among the tasks of its stage.
type spread struct {
	// kind is Gather where there is one task, and RoundRobin where nothing is known.
	kind exchange.Kind
	// keys is set for Hash. For each key it holds the expressions that have its value.
	keys [][]*bound.Expr
}

var single, anyhow = spread{kind: exchange.Gather}, spread{kind: exchange.RoundRobin}

// mostSpellings bounds the expressions that are remembered for a key, or a long chain of joins would be slow to plan.
const mostSpellings = 16

func (s spread) isSingle() bool { return s.kind == exchange.Gather }

// through gives the spread once values have become columns. If rows are grouped by them, only a plain read of a value
// is the same throughout its group: an expression can tell apart floats that group together.
func (s spread) through(values []*bound.Expr, columns []*bound.Column, grouped bool) spread {
	if s.kind != exchange.Hash {
		return s
	}
	var passed []*bound.Column
	var renamed []*bound.Expr
	for i, value := range values {
		if value.Op == bound.OpColumn {
			passed, renamed = append(passed, value.Column), append(renamed, columns[i].Ref())
		}
	}
	out := spread{kind: exchange.Hash}
	for _, key := range s.keys {
		var spellings []*bound.Expr
		for _, e := range key {
			for i, value := range values {
				if e.Equal(value) {
					spellings = append(spellings, columns[i].Ref())
				}
			}
			if e.Op != bound.OpColumn && e.Within(passed) && (!grouped || e.IsRead()) {
				spellings = append(spellings, e.Substitute(passed, renamed))
			}
		}
		if spellings == nil {
			return anyhow
		}
		out.keys = append(out.keys, spellings[:min(len(spellings), mostSpellings)])
	}
	return out
}

// among gives, for each key of a Hash, its place among some expressions. It gives nil if one has none.
func (s spread) among(exprs []*bound.Expr) (places []int) {
	for _, key := range s.keys {
		at := slices.IndexFunc(exprs, func(e *bound.Expr) bool { return slices.ContainsFunc(key, e.Equal) })
		if at < 0 {
			return nil
		}
		places = append(places, at)
	}
	return places
}

// knowing gives the spread of rows in which each of some expressions equals the one beside it in others.
func (s spread) knowing(some, others []*bound.Expr) spread {
	out := spread{kind: s.kind}
	for _, key := range s.keys {
		spellings := slices.Clone(key)
		for i, e := range some {
			if slices.ContainsFunc(key, e.Equal) && !others[i].Volatile() {
				spellings = append(spellings, others[i])
			}
		}
		out.keys = append(out.keys, spellings[max(len(spellings)-mostSpellings, 0):])
	}
	return out
}
