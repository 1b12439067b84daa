package reference

import (
	"math"

	"grism/engine/logical"
)

// topK evaluates top_k and bottom_k. The engine breaks ties by columns that the optimizer may prune, so the order of
// tied rows is treated as unspecified.
func (e evaluator) topK(n logical.Node, in []*Relation) *Relation {
	score, scored := e.compile(n.Exprs[0], in[0]), *in[0]
	scored.rows = keep(scored.rows, func(r row) bool { return score.on(r) != nil && !math.IsNaN(toFloat(score.on(r))) })
	byScore := logical.Node{Exprs: n.Exprs, Descending: []bool{n.Op == "top_k"}}
	out := e.sort(byScore, []*Relation{&scored})
	if n.Count >= int64(len(out.rows)) {
		return out
	}
	if n.Count > 0 && !out.ordered && compare(score.on(out.rows[n.Count-1]), score.on(out.rows[n.Count])) == 0 {
		refuse("which of the tied rows are kept is unspecified")
	}
	out.rows = out.rows[:n.Count]
	return e.sort(byScore, []*Relation{out})
}

func (g *planGenerator) topK() {
	choose := pick(g.rng, g.query.TopK, g.query.BottomK)
	g.try(choose(pick[int64](g.rng, 0, 1, 2, 3, 5, 9, 1000), g.term(pick(g.rng, Int, Float), g.IntN(2))))
}
