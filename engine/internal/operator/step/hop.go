// Package step holds the operators that cross one link of a graph: Hop emits each match, and Count counts them.
package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/adjacency"
)

// Hop crosses a link through its indexes, and emits a row for each match.
type Hop struct {
	Input exec.Node
	// Spec describes the link and the tests on its matches. Spec.Input is ignored.
	Spec *bound.Hop
	// Output holds columns of the input and of the match, in any order.
	Output []*bound.Column
	// Rows is the estimated number of input rows.
	Rows float64
	// Tag is set inside an Apply. It is the input column that identifies the outer row being matched.
	Tag *bound.Column
}

func expandName(link *bound.Link) string {
	if link.Edges {
		return "AdjacencyExpandExec"
	}
	return "RoleExpandExec"
}

// Info implements exec.Node.
func (h *Hop) Info() exec.Info {
	return exec.Info{
		Name: expandName(h.Spec.Link), Category: exec.Expand, Inputs: []exec.Node{h.Input}, Schema: h.Output,
		Capabilities: exec.Stateless | exec.UsesAdjacency | exec.TakesPredicates | exec.TakesProjections | exec.Repeatable | exec.ForwardsColumns,
	}
}

// Detail implements exec.Node.
func (h *Hop) Detail() string { return h.Spec.Detail() }

// hopRun is the read-only state that all the workers of a Hop share.
type hopRun struct {
	*Hop
	ctx       *exec.Context
	layout    []*bound.Column
	positions endpointPositions
	tag       int
	accesses  []adjacency.Access
	probes    []prober
	mask      adjacency.Bitset
	roles     *column.Vector
}

// Distribute implements exec.Node.
func (h *Hop) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(h.Input) }

// Start implements exec.Node.
func (h *Hop) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	input, err := ctx.Start(h.Input)
	if err != nil {
		return nil, err
	}
	spec, layout := h.Spec, h.Input.Info().Schema
	far := spec.Link.Other(spec.From)
	run := &hopRun{Hop: h, ctx: ctx, layout: layout, tag: slices.Index(layout, h.Tag)}
	run.positions = locateEndpoints(layout, spec.Link, spec.From, spec.Into, spec.Avoid)
	if run.accesses, err = adjacency.Open(spec.Link, spec.From, h.Rows); err != nil {
		return nil, err
	}
	if run.probes, err = openProbes(spec.Probes, layout, h.Rows); err != nil {
		return nil, err
	}
	if run.mask, err = adjacency.BuildMask(ctx, far, spec.Mask); err != nil {
		return nil, err
	}
	if spec.Link.Role != nil {
		run.roles = roleNames(spec.Link)
	}
	output := input.Then(run.newOperator)
	output.Ordered = false
	return output, nil
}

// hop is one worker's operator. It matches each input batch against each index access in turn.
type hop struct {
	*hopRun
	input    exec.Operator
	argument *exec.Argument
	probes   []prober
	// intoProber holds the bitset that matchIntoByBitset uses.
	intoProber prober

	batch *column.Batch
	ends  endpoints
	// next is the index of the access to read when the matcher has no ranges left.
	next int
	rangeFinder
	matcher

	// filter evaluates Spec.Conditions on the columns that tested writes, so that output copies only the matches that
	// pass.
	filter         *eval.Filter
	tested, output writer
}

func (r *hopRun) newOperator(w *exec.Worker, input exec.Operator) exec.Operator {
	h := &hop{hopRun: r, input: input, argument: w.Argument, probes: slices.Clone(r.probes), next: len(r.accesses)}
	h.output = r.newWriter(r.Output)
	if conditions := r.Spec.Conditions; len(conditions) > 0 {
		var read []*bound.Column
		for _, condition := range conditions {
			read = condition.Reads(read)
		}
		h.filter, h.tested = eval.CompileFilter(conditions, read), r.newWriter(read)
	}
	return h
}

func (h *hop) Open() error {
	for i := range h.probes {
		if err := h.probes[i].open(h.ctx, h.Spec.Link.Other(h.Spec.From).Domain.Size()); err != nil {
			return err
		}
	}
	return h.input.Open()
}

func (h *hop) Close() { h.input.Close() }

func (h *hop) Next() (*column.Batch, error) {
	for {
		if err := h.ctx.Err(); err != nil {
			return nil, err
		}
		oneToOne := false
		switch {
		case h.pending():
			h.match()
		case h.next < len(h.accesses):
			oneToOne = h.beginAccess()
			if len(h.rows) == 0 {
				continue
			}
		default:
			if more, err := h.pull(); !more {
				return nil, err
			}
			continue
		}
		if out, err := h.emit(oneToOne); out != nil || err != nil {
			return out, err
		}
	}
}

func (h *hop) pull() (_ bool, err error) {
	if h.batch, err = h.input.Next(); h.batch == nil {
		return false, err
	}
	h.next, h.ends = 0, h.endpointsOf(h.batch, h.positions)
	for i := range h.probes {
		h.probes[i].read(h.batch)
	}
	return true, nil
}

// beginAccess starts on the next index access. Usually it only finds the ranges, for match to expand. Two fast paths
// produce all the matches at once: matchIntoByBitset, which covers every access, and matchSingles. oneToOne reports
// that a fast path matched every input row exactly once.
func (h *hop) beginAccess() (oneToOne bool) {
	h.access = &h.accesses[h.next]
	h.next++
	if h.next == 1 && h.matchIntoByBitset() {
		h.next = len(h.accesses)
		return len(h.rows) == h.batch.Len
	}
	if h.access.Index.Longest <= 1 && h.access.WholeLists() && len(h.probes) == 0 && h.ends.avoid == nil {
		h.matchSingles()
		return len(h.rows) == h.batch.Len
	}
	h.begin(h.find(h.access, h.ends))
	return false
}

// emit returns a batch of the current matches that pass the conditions, or nil if none does.
func (h *hop) emit(oneToOne bool) (*column.Batch, error) {
	if h.filter != nil && len(h.rows) > 0 {
		passed, err := h.filter.Select(h.tested.write(h, oneToOne))
		if err != nil {
			return nil, err
		}
		if len(passed) < len(h.rows) {
			for i, at := range passed {
				h.rows[i], h.entries[i] = h.rows[at], h.entries[at]
			}
			h.rows, h.entries, oneToOne = h.rows[:len(passed)], h.entries[:len(passed)], false
		}
	}
	if len(h.rows) == 0 {
		return nil, nil
	}
	return h.output.write(h, oneToOne), nil
}
