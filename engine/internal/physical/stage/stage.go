// Package stage cuts a physical plan into stages, whose tasks a host runs on a cluster.
//
// Each operator says how its input must be partitioned, and gets an exchange where it is not. The plan is then cut at
// the exchanges. For example, a count by key over Parquet files becomes:
//
//	Stage 0, a task for each share of the files:  scan, partial count, write by hash(key)
//	Stage 1, a task for each partition:           read its partition, final count, write
//	The driver:                                   read all of stage 1
package stage

import (
	"slices"

	"grism/engine/internal/exec"
	"grism/engine/internal/operator/exchange"
	"grism/engine/internal/physical"
)

// Stage is a part of a distributed plan. Each of its tasks runs Plan on a share of the rows.
type Stage struct {
	Plan *physical.Plan
	// Write is the root of Plan, and Reads holds those of its sources that read earlier stages.
	Write *exchange.Write
	Reads []*exchange.Read
	Tasks int
}

// Cut returns the stages of a plan, each after those that it reads. It leaves in the plan only what the driver runs,
// and returns the driver's read of the last stage. The root's Distribute must be exec.OnDriver, or end in it.
func Cut(plan *physical.Plan, partitions int) ([]Stage, *exchange.Read) {
	plan.Partitionings, plan.CallsOut = map[exec.Node]exec.Partitioning{}, true
	d := &distributor{plan: plan, partitions: partitions, keySources: map[*filterChannel]keySource{}}
	d.Distribute(plan.Root)
	result := plan.Root.Info().Inputs[0].(*exchange.Read)
	d.cut(result.From)
	return d.stages, result
}

// Repeatable reports whether a task that runs again sends the same rows to each output, so that the readers of one
// attempt may be mixed with those of another.
func (s Stage) Repeatable() bool {
	return !s.Plan.Volatile && !slices.ContainsFunc(operators(s.Write), func(node exec.Node) bool {
		return node.Info().Capabilities&exec.Repeatable == 0
	})
}

// NeedsDriver reports whether the stage uses something that only the driver has.
func (s Stage) NeedsDriver() bool {
	return slices.ContainsFunc(operators(s.Write), func(node exec.Node) bool { return node.Info().Capabilities&exec.NeedsDriver != 0 })
}
