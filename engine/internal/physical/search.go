package physical

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/search"
	"grism/engine/internal/optimizer/stats"
)

func (p *planner) search(t *bound.Search, input exec.Node, need []*bound.Column) exec.Node {
	paths, fanout := stats.Explored(t)
	// A filter may leave all the starts with one worker. If each is costly, and they are few enough to hold, rebalance them.
	const heavy, fewRows = 4096, 1 << 18
	if rows := *t.Input.Estimate(); p.argument == nil && p.indexes == nil && p.options.Parallelism > 1 && paths > heavy && rows > 1 && rows < fewRows {
		input = p.note(&operator.Rebalance{Input: input, Rows: search.MaxSources}, rows)
	}
	node := &search.Search{Input: input, Spec: t, Visits: *t.Input.Estimate() * paths}
	if t.Mode >= bound.Shortest || t.Into {
		p.Work += node.Visits * min(fanout, 4) // most entries read lead to an entity that was seen, and cost little
	}
	node.Output = p.keep(need, input.Info().Schema, t.Added())
	if p.argument != nil {
		node.Tag = p.argument.Tag
	}
	return node
}
