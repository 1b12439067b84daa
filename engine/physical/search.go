package physical

import (
	"grism/engine/bound"
	"grism/engine/exec"
)

func (p *planner) search(_ *bound.Search, input exec.Node, _ []*bound.Column) exec.Node { return input }
