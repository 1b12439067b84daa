package physical

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/aggregate"
	"grism/engine/internal/operator/custom"
	"grism/engine/internal/operator/exchange"
	"grism/engine/internal/operator/order"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/operator/search"
	"grism/engine/internal/operator/sink"
)

// Stage is a part of a distributed plan that runs as so many tasks, each on a share of the rows.
type Stage struct {
	*Plan
	Write *exchange.Write
	Reads []*exchange.Read
	Tasks int
}

// Distribute cuts the plan into Stages, each after those that it reads, and leaves only the taking of the last
// one's rows. It reports whether the tasks write the parts of a folder.
func (p *Plan) Distribute(partitions int) (writes bool) {
	p.partitions, p.spreads, p.CallsOut = partitions, map[exec.Node]spread{}, true
	p.keySources = map[*exec.Channel[runtimefilter.Filter]]keySource{}
	var top *exec.Node
	switch root := p.Root.(type) {
	case *operator.Collect:
		top = &root.Input
	case *sink.Write:
		if top, writes = &root.Input, root.Spec.Target.Mode != publish.File; writes {
			parts, publisher := &sink.Parts{Write: new(*root)}, &sink.Publish{Write: root}
			p.like(root, parts, publisher)
			root.Input, p.Root = parts, publisher
		}
	}
	p.place(*top)
	p.exchange(top, exchange.Gather, nil)
	p.Result = (*top).(*exchange.Read)
	p.cut(p.Result.From)
	return writes
}

func (p *Plan) cut(write *exchange.Write) {
	if slices.ContainsFunc(p.Stages, func(s Stage) bool { return s.Write == write }) {
		return
	}
	stage := Stage{Write: write, Tasks: 1, Plan: new(*p)}
	stage.Root, stage.Stages = write, nil
	p.relayFilters(&stage)
	stage.estimates = p.estimates
	scanned := 0.0
	for _, l := range stage.walk() {
		if read, ok := l.node.(*exchange.Read); ok {
			p.cut(read.From)
			read.Slot, stage.Reads = len(stage.Reads), append(stage.Reads, read)
		}
		scanned = max(scanned, p.estimate(l.node))
	}
	fixed := slices.IndexFunc(stage.Reads, func(r *exchange.Read) bool { return r.Output == exchange.Own || r.Task == exchange.Own })
	switch {
	case p.spreads[write].isSingle():
	case fixed < 0:
		// More tasks than partitions keep each one's output, which is held whole, and the cost of a retry, small.
		const taskRows, mostRounds = 16 << 20, 64
		stage.Tasks = p.partitions * int(min(math.Ceil(max(scanned, 1)/taskRows/float64(p.partitions)), mostRounds))
	case stage.Reads[fixed].Task == exchange.Own:
		stage.Tasks = p.Stages[stage.Reads[fixed].From.Stage].Tasks
	default:
		stage.Tasks = p.partitions
	}
	write.Stage, p.Stages = len(p.Stages), append(p.Stages, stage)
}

// Repeatable reports whether a task that runs again gives each output the same rows, so that the readers of one
// attempt may be mixed with those of another.
func (s Stage) Repeatable() bool {
	if s.Write.Kind == exchange.Sample || s.Write.Kind == exchange.RoundRobin || s.volatile {
		return false
	}
	return !slices.ContainsFunc(s.walk(), func(l line) bool {
		switch n := l.operator().(type) {
		case *operator.Limit, *custom.Node, *sink.Parts:
			return true
		case *order.Sort:
			return n.Limit >= 0
		case *search.Search:
			return n.Spec.TracesPaths()
		case *aggregate.Node:
			if slices.ContainsFunc(n.Keys, func(key *bound.Expr) bool { return hasFloat(key.Type) }) {
				return true // either zero may stand for a group
			}
			return n.Phase != aggregate.Partial && slices.ContainsFunc(n.Aggs, func(agg bound.Aggregation) bool {
				return hasFloat(agg.Out.Type) || !agg.Func.OrderIndependent
			})
		}
		return false
	})
}

func hasFloat(t *column.Type) bool {
	return t.IsFloat() || (t.Elem != nil && hasFloat(t.Elem)) ||
		slices.ContainsFunc(t.Fields, func(f column.Field) bool { return hasFloat(f.Type) })
}

// operator gives the line's node, or the one that its sieves are merged with.
func (l line) operator() exec.Node {
	if sift, ok := l.node.(*runtimefilter.JoinFilter); ok {
		return sift.Input
	}
	return l.node
}

// NeedsDriver reports whether the stage searches an index that only the driver has.
func (s Stage) NeedsDriver() bool {
	return slices.ContainsFunc(s.walk(), func(l line) bool {
		n, ok := l.operator().(*custom.Node)
		return ok && n.Spec.Search != ""
	})
}

// ExplainStages draws each stage, last first.
func (p *Plan) ExplainStages(verbose bool) string {
	var text strings.Builder
	for _, s := range slices.Backward(p.Stages) {
		tasks := fmt.Sprintf("%d tasks", s.Tasks)
		switch {
		case s.NeedsDriver():
			tasks = "one task, on the driver"
		case p.spreads[s.Write].isSingle():
			tasks = "one task, not distributed"
		case s.Tasks == 1:
			tasks = "one task"
		}
		fmt.Fprintf(&text, "\nStage %d: %s; partitioning of its output: %s\n%s", s.Write.Stage, tasks, s.Write.Partitioning(), s.Explain(verbose, nil))
	}
	return text.String()
}
