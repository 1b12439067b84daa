package step_test

import (
	"fmt"
	"slices"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/optest"
	"grism/engine/internal/operator/scan"
	"grism/engine/internal/operator/step"
)

// eachNetwork runs a test on seeded networks, crossed outward and both ways, with three node columns.
func eachNetwork(t *testing.T, test func(t *testing.T, n *network, both bool, a, b, c *bound.Column)) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			n := newNetwork(t, seed)
			test(t, n, seed >= 2, n.nodes.Column("a"), n.nodes.Column("b"), n.nodes.Column("c"))
		})
	}
}

func TestHop(t *testing.T) {
	eachNetwork(t, func(t *testing.T, n *network, both bool, a, b, c *bound.Column) {
		linked := func(from any, to int) bool { return slices.Contains(n.next(from, both), to) }
		probe := bound.Probe{Link: n.link(a, c, both), From: a}
		except := bound.Probe{Link: probe.Link, From: a, Anti: true}
		for name, h := range map[string]struct {
			spec  bound.Hop
			keeps func(a any, c int) bool
		}{
			"plain":      {bound.Hop{}, func(any, int) bool { return true }},
			"conditions": {bound.Hop{Conditions: idAbove(c, 30)}, func(_ any, c int) bool { return c > 30 }},
			"bitset":     {bound.Hop{Mask: idAbove(c, 30)}, func(_ any, c int) bool { return c > 30 }},
			"nothing":    {bound.Hop{Mask: idAbove(c, 99)}, func(any, int) bool { return false }},
			"intersect":  {bound.Hop{Probes: []bound.Probe{probe}}, linked},
			"except":     {bound.Hop{Probes: []bound.Probe{except}}, func(a any, c int) bool { return !linked(a, c) }},
			"together": {
				bound.Hop{Probes: []bound.Probe{probe, probe}, Mask: idAbove(c, 9)},
				func(a any, c int) bool { return c > 9 && linked(a, c) },
			},
		} {
			var want [][]any
			for _, row := range n.pairs() {
				for _, end := range n.next(row[1], both) {
					if h.keeps(row[0], end) {
						want = append(want, []any{row[0], end})
					}
				}
			}
			h.spec.Link, h.spec.From = n.link(b, c, both), b
			optest.Run(t, optest.Case{
				Name: name, Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.pairs()}}, Want: want,
				Reserves: len(h.spec.Mask)+len(h.spec.Probes) > 0,
				Build: func(in ...exec.Node) exec.Node {
					return &step.Hop{Input: in[0], Spec: &h.spec, Output: []*bound.Column{a, c}}
				},
			})
		}
	})
}

func TestHopInto(t *testing.T) {
	eachNetwork(t, func(t *testing.T, n *network, both bool, a, b, _ *bound.Column) {
		var want [][]any
		for _, row := range n.pairs() {
			for _, end := range n.next(row[0], both) {
				if end == row[1] {
					want = append(want, row)
				}
			}
		}
		build := func(in ...exec.Node) exec.Node {
			spec := &bound.Hop{Link: n.link(a, b, both), From: a, Into: true}
			return &step.Hop{Input: in[0], Spec: spec, Output: []*bound.Column{a, b}, Rows: 1e9}
		}
		optest.Run(t,
			optest.Case{Name: "pairs", Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.pairs()}}, Build: build, Want: want},
			optest.Case{Name: "empty", Inputs: []optest.Table{{Columns: []*bound.Column{a, b}}}, Build: build})
	})
}

// factor is what a number of matches makes of a row.
func factor(how bound.How, matches int) int {
	return map[bound.How]int{
		bound.Inner: matches, bound.Optional: max(matches, 1), bound.Semi: min(matches, 1), bound.Anti: 1 - min(matches, 1),
	}[how]
}

func TestCount(t *testing.T) {
	eachNetwork(t, func(t *testing.T, n *network, both bool, a, b, c *bound.Column) {
		d, weight := n.nodes.Column("d"), &bound.Column{Name: "w", Type: column.Of(column.Int64)}
		for how := range bound.How(len(bound.HowNames)) {
			for depth := range 3 {
				branch := &bound.Branch{Link: n.link(b, c, both), From: b, How: how}
				if depth > 0 {
					branch.Mask = idAbove(c, 40)
				}
				if depth > 1 {
					branch.Branches = []*bound.Branch{{Link: n.link(c, d, both), From: c}}
				}
				var want [][]any
				for _, row := range n.pairs() {
					matches := 0
					for _, end := range n.next(row[1], both) {
						if depth == 0 || end > 40 {
							matches += []int{1, 1, len(n.next(end, both))}[depth]
						}
					}
					if f := factor(how, matches); f > 0 {
						want = append(want, []any{f, row[0]})
					}
				}
				optest.Run(t, optest.Case{
					Name: fmt.Sprint(how, depth), Want: want, Reserves: depth > 0,
					Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.pairs()}},
					Build: func(in ...exec.Node) exec.Node {
						return &step.Count{Input: in[0], Branch: branch, Weights: []bound.Weight{{Out: weight}}, Output: []*bound.Column{weight, a}}
					},
				})
			}
		}
	})
}

func TestApply(t *testing.T) {
	eachNetwork(t, func(t *testing.T, n *network, both bool, a, b, c *bound.Column) {
		for _, how := range []bound.How{bound.Optional, bound.Semi, bound.Anti} {
			output := []*bound.Column{a, b}
			if how == bound.Optional {
				output = append(output, c)
			}
			var want [][]any
			for _, row := range n.pairs() {
				ends := slices.DeleteFunc(n.next(row[1], both), func(end int) bool { return end <= 60 })
				for i := range factor(how, len(ends)) {
					if want = append(want, append(slices.Clone(row), nil)[:len(output)]); how == bound.Optional && len(ends) > 0 {
						want[len(want)-1][2] = ends[i]
					}
				}
			}
			optest.Run(t, optest.Case{
				Name: how.String(), Inputs: []optest.Table{{Columns: []*bound.Column{a, b}, Rows: n.pairs()}}, Want: want,
				Build: func(in ...exec.Node) exec.Node {
					argument := &step.Argument{Columns: []*bound.Column{b}, Tag: &bound.Column{Type: column.Of(column.Uint32)}}
					spec := &bound.Hop{Link: n.link(b, c, both), From: b, Conditions: idAbove(c, 60)}
					inner := &step.Hop{Input: argument, Spec: spec, Output: []*bound.Column{c, argument.Tag}, Tag: argument.Tag}
					return &step.Apply{Input: in[0], Inner: inner, Argument: argument, How: how, Output: output}
				},
			})
		}
	})
}

func TestScan(t *testing.T) {
	n := newNetwork(t, 0)
	node := n.nodes.Column("n")
	var all [][]any
	for row := range n.size {
		all = append(all, []any{row})
	}
	scanning := func(s scan.Entities) func(...exec.Node) exec.Node {
		s.Entity, s.Morsel = node, 16
		return func(...exec.Node) exec.Node { return &s }
	}
	lookup := idAbove(node, 0)[0]
	optest.Run(t,
		optest.Case{Name: "all", Build: scanning(scan.Entities{}), Want: all},
		optest.Case{Name: "some", Build: scanning(scan.Entities{Lookup: lookup, Only: []uint32{2, 5, 69}}), Want: [][]any{{2}, {5}, {69}}},
		optest.Case{Name: "none", Build: scanning(scan.Entities{Lookup: lookup})})
}
