package step_test

import (
	"fmt"
	"slices"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/optest"
	"grism/engine/internal/operator/optest/graphtest"
	"grism/engine/internal/operator/step"
)

func TestHop(t *testing.T) {
	graphtest.EachNetwork(t, func(t *testing.T, n *graphtest.Network, both bool, a, b, c *bound.Column) {
		linked := func(from any, to int) bool { return slices.Contains(n.Next(from, both), to) }
		probe := bound.Probe{Link: n.Link(a, c, both), From: a}
		except := bound.Probe{Link: probe.Link, From: a, Anti: true}
		for name, h := range map[string]struct {
			spec  bound.Hop
			keeps func(a any, c int) bool
		}{
			"plain":      {bound.Hop{}, func(any, int) bool { return true }},
			"conditions": {bound.Hop{Conditions: graphtest.IDAbove(c, 30)}, func(_ any, c int) bool { return c > 30 }},
			"bitset":     {bound.Hop{Mask: graphtest.IDAbove(c, 30)}, func(_ any, c int) bool { return c > 30 }},
			"nothing":    {bound.Hop{Mask: graphtest.IDAbove(c, 99)}, func(any, int) bool { return false }},
			"intersect":  {bound.Hop{Probes: []bound.Probe{probe}}, linked},
			"except":     {bound.Hop{Probes: []bound.Probe{except}}, func(a any, c int) bool { return !linked(a, c) }},
			"together": {
				bound.Hop{Probes: []bound.Probe{probe, probe}, Mask: graphtest.IDAbove(c, 9)},
				func(a any, c int) bool { return c > 9 && linked(a, c) },
			},
		} {
			var want [][]any
			for _, row := range n.Pairs() {
				for _, end := range n.Next(row[1], both) {
					if h.keeps(row[0], end) {
						want = append(want, []any{row[0], end})
					}
				}
			}
			h.spec.Link, h.spec.From = n.Link(b, c, both), b
			optest.Run(t, optest.Case{
				Name: name, Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.Pairs()}}, Want: want,
				Reserves: len(h.spec.Mask)+len(h.spec.Probes) > 0,
				Build: func(in ...exec.Node) exec.Node {
					return &step.Hop{Input: in[0], Spec: &h.spec, Output: []*bound.Column{a, c}}
				},
			})
		}
	})
}

func TestHopInto(t *testing.T) {
	graphtest.EachNetwork(t, func(t *testing.T, n *graphtest.Network, both bool, a, b, _ *bound.Column) {
		var want [][]any
		for _, row := range n.Pairs() {
			for _, end := range n.Next(row[0], both) {
				if end == row[1] {
					want = append(want, row)
				}
			}
		}
		build := func(in ...exec.Node) exec.Node {
			spec := &bound.Hop{Link: n.Link(a, b, both), From: a, Into: true}
			return &step.Hop{Input: in[0], Spec: spec, Output: []*bound.Column{a, b}, Rows: 1e9}
		}
		optest.Run(t,
			optest.Case{Name: "pairs", Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.Pairs()}}, Build: build, Want: want},
			optest.Case{Name: "empty", Inputs: []optest.Table{{Columns: []*bound.Column{a, b}}}, Build: build})
	})
}

func TestCount(t *testing.T) {
	graphtest.EachNetwork(t, func(t *testing.T, n *graphtest.Network, both bool, a, b, c *bound.Column) {
		d, weight := n.Nodes.Column("d"), &bound.Column{Name: "w", Type: column.Of(column.Int64)}
		for how := range bound.How(len(bound.HowNames)) {
			for depth := range 3 {
				branch := &bound.Branch{Link: n.Link(b, c, both), From: b, How: how}
				if depth > 0 {
					branch.Mask = graphtest.IDAbove(c, 40)
				}
				if depth > 1 {
					branch.Branches = []*bound.Branch{{Link: n.Link(c, d, both), From: c}}
				}
				var want [][]any
				for _, row := range n.Pairs() {
					matches := 0
					for _, end := range n.Next(row[1], both) {
						if depth == 0 || end > 40 {
							matches += []int{1, 1, len(n.Next(end, both))}[depth]
						}
					}
					if f := graphtest.Factor(how, matches); f > 0 {
						want = append(want, []any{f, row[0]})
					}
				}
				optest.Run(t, optest.Case{
					Name: fmt.Sprint(how, depth), Want: want, Reserves: depth > 0,
					Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.Pairs()}},
					Build: func(in ...exec.Node) exec.Node {
						return &step.Count{Input: in[0], Branch: branch, Weights: []bound.Weight{{Out: weight}}, Output: []*bound.Column{weight, a}}
					},
				})
			}
		}
	})
}
