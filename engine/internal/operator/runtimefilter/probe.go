package runtimefilter

import (
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// Probe is a runtime filter that has been pushed down to an operator, which may drop the rows whose Key fails it.
// The join tests every row again, so an operator may ignore a Probe, and the join need not publish the filter.
type Probe struct {
	// Key must not be able to raise an error.
	Key    *bound.Expr
	Filter *exec.Channel[Filter]
	// Strict requires that rows with equal keys are either all dropped or all kept, as below a grouping whose totals
	// must stay right. A strict probe is therefore never skipped for part of its input.
	Strict bool
}

// Producer is an operator that builds runtime filters.
type Producer interface {
	// RuntimeFilters returns its build side and that side's keys. channels is empty, or has an entry for each key: the
	// channel of its filter, or nil.
	RuntimeFilters() (build exec.Node, keys []*bound.Expr, channels []*exec.Channel[Filter])
}

// Consumer is an operator that has probes.
type Consumer interface {
	RemoveProbes(remove func(Probe) bool)
}

// KeyCost is the cost of adding a key to a filter, in rows probed.
const KeyCost = 2

// Compile returns one worker's test of batches that have the given columns. The filter must have been published.
func (p Probe) Compile(run *exec.Run, layout []*bound.Column) Predicate {
	var scratch Scratch
	var rows []uint32
	filter, key := p.Filter.Read(run), eval.Compile(p.Key, layout)
	predicate := NewPredicate(func(b *column.Batch) ([]uint32, error) {
		keys, err := key.Eval(b)
		if err != nil {
			return nil, err
		}
		rows = filter.Select(rows, keys, &scratch)
		return rows, nil
	})
	predicate.optional = !p.Strict
	return predicate
}

// Published returns, in a new slice, the probes whose filters have been published in this run.
func Published(run *exec.Run, probes []Probe) []Probe {
	return slices.DeleteFunc(slices.Clone(probes), func(p Probe) bool { return p.Filter.Read(run) == nil })
}

// Describe lists probes for EXPLAIN.
func Describe(probes []Probe) string {
	texts := make([]string, len(probes))
	for i, p := range probes {
		texts[i] = p.Key.String() + " in " + p.Filter.Name
	}
	return strings.Join(texts, ", ")
}
