package apply_test

import (
	"slices"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/apply"
	"grism/engine/internal/operator/optest"
	"grism/engine/internal/operator/optest/graphtest"
	"grism/engine/internal/operator/step"
)

func TestApply(t *testing.T) {
	graphtest.EachNetwork(t, func(t *testing.T, n *graphtest.Network, both bool, a, b, c *bound.Column) {
		for _, how := range []bound.How{bound.Optional, bound.Semi, bound.Anti} {
			output := []*bound.Column{a, b}
			if how == bound.Optional {
				output = append(output, c)
			}
			var want [][]any
			for _, row := range n.Pairs() {
				ends := slices.DeleteFunc(n.Next(row[1], both), func(end int) bool { return end <= 60 })
				for i := range graphtest.Factor(how, len(ends)) {
					want = append(want, append(slices.Clone(row), nil)[:len(output)])
					if how == bound.Optional && len(ends) > 0 {
						want[len(want)-1][2] = ends[i]
					}
				}
			}
			optest.Run(t, optest.Case{
				Name: how.String(), Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.Pairs()}}, Want: want,
				Build: func(in ...exec.Node) exec.Node {
					argument := &apply.Argument{Columns: []*bound.Column{b}, Tag: &bound.Column{Type: column.Of(column.Uint32)}}
					spec := &bound.Hop{Link: n.Link(b, c, both), From: b, Conditions: graphtest.IDAbove(c, 60)}
					inner := &step.Hop{Input: argument, Spec: spec, Output: []*bound.Column{c, argument.Tag}, Tag: argument.Tag}
					return &apply.Apply{Input: in[0], Inner: inner, Argument: argument, How: how, Output: output}
				},
			})
		}
	})
}
