package stage

import (
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/exchange"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/physical"
)

// distributor implements exec.Distributor. It changes the operators of its plan in place.
type distributor struct {
	plan       *physical.Plan
	partitions int
	// keySources holds, for each runtime filter, an exchange from which another stage could read the filter's keys.
	keySources map[*filterChannel]keySource
	stages     []Stage
}

func (d *distributor) Distribute(node exec.Node) exec.Partitioning {
	partitioning := node.Distribute(d)
	d.plan.Partitionings[node] = partitioning
	if producer, ok := node.(runtimefilter.Producer); ok {
		d.findKeySources(producer)
	}
	return partitioning
}

func (d *distributor) Exchange(input *exec.Node, routing exec.Routing, keys []bound.SortKey) exec.Partitioning {
	write := &exchange.Write{Routing: routing, Keys: keys, Outputs: d.partitions}
	read, partitioning := &exchange.Read{From: write, Output: exchange.Own}, exec.Partitioning{Routing: routing}
	switch routing {
	case exec.Gather, exec.Broadcast:
		write.Outputs, read.Output = 1, 0
	case exec.Sample:
		write.Outputs, read.Output, read.Task, partitioning = 2, 0, exchange.Own, exec.Unknown
	case exec.Hash:
		partitioning = exec.HashedBy(keys)
	case exec.Range:
		// An earlier stage keeps its rows and broadcasts a sample, from which every task finds the same ranges.
		d.Exchange(input, exec.Sample, nil)
		write.Samples = &exchange.Read{From: (*input).(*exchange.Read).From, Output: 1}
		d.plan.SetRows(write.Samples, d.Rows(*input))
	default:
	}
	write.Input = *input
	d.Add(write, *input, d.plan.Partitionings[*input])
	d.Add(read, *input, partitioning)
	*input = read
	return partitioning
}

func (d *distributor) Add(node, like exec.Node, partitioning exec.Partitioning) {
	d.plan.SetRows(node, d.Rows(like))
	d.plan.Partitionings[node] = partitioning
}

func (d *distributor) Rows(node exec.Node) float64 { return d.plan.Rows(node) }

func (d *distributor) Partitions() int { return d.partitions }

// cut adds the stage that ends in write, after the stages that it reads, unless it is there already.
func (d *distributor) cut(write *exchange.Write) {
	if slices.ContainsFunc(d.stages, func(s Stage) bool { return s.Write == write }) {
		return
	}
	d.resolveRuntimeFilters(write)
	stage := Stage{Write: write, Tasks: 1}
	largest := 0.0
	for _, node := range operators(write) {
		if read, ok := node.(*exchange.Read); ok {
			d.cut(read.From)
			read.Slot, stage.Reads = len(stage.Reads), append(stage.Reads, read)
		}
		largest = max(largest, d.Rows(node))
	}
	if !d.plan.Partitionings[write].IsSingle() {
		stage.Tasks = d.countTasks(stage.Reads, largest)
	}
	stage.Plan = d.plan.From(write)
	write.Stage, d.stages = len(d.stages), append(d.stages, stage)
}

// countTasks returns the number of tasks of a stage that has more than one. rows is the largest estimate among its
// operators.
func (d *distributor) countTasks(reads []*exchange.Read, rows float64) int {
	for _, read := range reads {
		if read.Task == exchange.Own {
			return d.stages[read.From.Stage].Tasks
		}
		if read.Output == exchange.Own {
			return d.partitions
		}
	}
	// The stage only scans, so it may have more tasks than partitions. That keeps each task's output, which is held
	// whole, and the cost of a retry small.
	const taskRows, maxRounds = 16 << 20, 64
	return d.partitions * int(min(math.Ceil(max(rows, 1)/taskRows/float64(d.partitions)), maxRounds))
}

// operators lists a node and those below it in its stage, from the top down.
func operators(root exec.Node) (all []exec.Node) {
	var visit func(exec.Node)
	visit = func(node exec.Node) {
		all = append(all, node)
		for _, input := range node.Info().Inputs {
			visit(input)
		}
	}
	visit(root)
	return all
}
