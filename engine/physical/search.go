package physical

import (
	"grism/engine/bound"
	"grism/engine/exec"
	"grism/engine/operator/step"
	"grism/engine/optimizer/stats"
)

func (p *planner) search(t *bound.Search, input exec.Node, need []*bound.Column) exec.Node {
	paths, fanout := stats.Explored(t)
	search := &step.Search{Input: input, Spec: t, Visits: *t.Input.Estimate() * paths}
	if t.Mode >= bound.Shortest || t.Into {
		p.Work += search.Visits * min(fanout, 4) // most entries read lead to an entity that was seen, and cost little
	}
	search.Output = p.keep(need, input.Info().Schema, t.Gives())
	if p.argument != nil {
		search.Tag = p.argument.Tag
	}
	return search
}
