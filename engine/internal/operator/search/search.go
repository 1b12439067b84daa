// Package search holds the operator that follows links for many hops, and its algorithms.
package search

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Search follows links for a range of hops, and emits a row for each entity reached or for each path.
//
// It picks an algorithm for each input row: path enumeration if the paths themselves are needed, bidirectional BFS if
// both ends are bound, multi-source BFS if the searches of many rows are likely to overlap, and otherwise BFS.
type Search struct {
	Input exec.Node
	// Spec describes the search. Spec.Input is ignored.
	Spec *bound.Search
	// Output holds columns of the input and of the match, in any order.
	Output []*bound.Column
	// Visits is the estimated number of entities visited, summed over all input rows.
	Visits float64
	// Tag is set inside an Apply. It is the input column that identifies the outer row being matched.
	Tag *bound.Column
}

// Info implements exec.Node.
func (s *Search) Info() exec.Info {
	name := "ReachableExec"
	if s.Spec.TracesPaths() {
		name = "PathsExec"
	}
	return exec.Info{
		Name: name, Category: exec.Expand, Inputs: []exec.Node{s.Input}, Schema: s.Output,
		Capabilities: exec.Stateless | exec.UsesAdjacency | exec.TakesProjections | exec.ForwardsColumns | exec.RepeatableIf(!s.Spec.TracesPaths()),
	}
}

// Detail implements exec.Node.
func (s *Search) Detail() string { return s.Spec.Detail() }

// Distribute implements exec.Node.
func (s *Search) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(s.Input) }

// Start implements exec.Node.
func (s *Search) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	input, err := ctx.Start(s.Input)
	if err != nil {
		return nil, err
	}
	forward, backward, err := openDirections(s.Spec, s.Visits)
	if err != nil {
		return nil, err
	}
	layout := s.Input.Info().Schema
	output := input.Then(func(w *exec.Worker, input exec.Operator) exec.Operator {
		t := newTraversal(ctx, s.Spec)
		return &search{
			Search: s, traversal: t, input: input, argument: w.Argument, layout: layout, out: column.NewBatch(len(s.Output)),
			forward: t.newBFS(forward, backward), backward: t.newBFS(backward, forward), results: newResults(s.Spec),
		}
	})
	output.Ordered = false
	return output, nil
}

// cursor is a search in progress, which can pause when a batch is ready.
type cursor interface {
	// resume adds matches to out until it should be emitted, or until a bounded amount of work is done. It reports
	// whether there may be more.
	resume(out *results) (more bool, err error)
}

type search struct {
	*Search
	*traversal
	input    exec.Operator
	argument *exec.Argument
	layout   []*bound.Column

	batch *column.Batch
	// starts and targets hold each row's ends, renumbered into the search's domain, or column.None.
	starts, targets, scratch []uint32
	// row is the next row of the batch to search from.
	row    int
	active cursor

	forward, backward *bfs
	reach             reachCursor
	multi             *multiSourceBFS
	paths             pathEnumerator
	results           results
	out               *column.Batch
}

func (s *search) Open() error { return s.input.Open() }

func (s *search) Close() {
	s.input.Close()
	s.held.Release()
}

func (s *search) Next() (_ *column.Batch, err error) {
	out := &s.results
	out.clear(s.ctx.Settings.BatchSize)
	if s.active != nil && s.rowDone(s.row-1) {
		s.active = nil
	}
	for !out.shouldEmit() {
		switch {
		case s.active != nil:
			var more bool
			if more, err = s.active.resume(out); !more {
				s.active = nil
			}
		case s.row < len(s.starts):
			err = s.begin()
		case len(out.rows) > 0:
			return s.write(), nil
		default:
			if s.batch, err = s.input.Next(); s.batch == nil {
				return nil, err
			}
			s.readEnds()
		}
		if err == nil {
			err = s.ctx.Err()
		}
		if err != nil {
			return nil, err
		}
	}
	return s.write(), nil
}

// firstMatchOnly reports whether the search is inside a semi or anti Apply, where only a row's first match matters.
func (s *search) firstMatchOnly() bool {
	return s.Tag != nil && s.argument != nil && s.argument.Decided != nil
}

// rowDone reports whether the enclosing Apply needs no more matches for a row.
func (s *search) rowDone(row int) bool {
	return s.firstMatchOnly() && s.argument.Decided[column.Values[uint32](s.batch.Columns[slices.Index(s.layout, s.Tag)])[row]]
}

func (s *search) readEnds() {
	read := func(numbers []uint32, c *bound.Column) []uint32 {
		numbers, moved := numbers[:0], newRenumbering(c.Domain, s.Spec.At.Domain)
		for _, entity := range s.batch.Columns[slices.Index(s.layout, c)].Rows(&s.scratch) {
			numbers = append(numbers, moved.of(entity))
		}
		return numbers
	}
	s.row, s.starts = 0, read(s.starts, s.Spec.From)
	if s.Spec.Into {
		s.targets = read(s.targets, s.Spec.End)
	}
}

// begin starts the search from the next row, or a multi-source BFS from the next MaxSources rows.
func (s *search) begin() (err error) {
	spec, row := s.Spec, uint32(s.row)
	start, target := s.starts[row], column.None
	if spec.Into {
		target = s.targets[row]
	}
	s.row++
	if start == column.None || (spec.Into && target == column.None) {
		return nil
	}
	if s.firstMatchOnly() {
		s.results.limitToNext()
	}
	switch {
	case spec.TracesPaths():
		s.active = &s.paths
		return s.paths.begin(s.forward, s.backward, row, start, target)
	case spec.Into:
		distance, err := bidirectionalBFS(s.forward, s.backward, start, target)
		if distance >= spec.MinHops {
			s.results.add(row, target, distance)
		}
		return err
	case s.useMultiSource():
		s.row = min(len(s.starts), int(row)+MaxSources)
		s.active = s.multi
		s.multi.begin(row, s.starts[row:s.row])
		return nil
	}
	s.active, s.reach = &s.reach, reachCursor{bfs: s.forward, row: row}
	return s.forward.begin(start, false)
}

// useMultiSource reports whether to search from the next rows together. That pays if the previous search reached so
// much of the graph that theirs are likely to overlap. It returns false if the memory budget has no room for it.
func (s *search) useMultiSource() bool {
	const minStarts = 8
	const wide = 16 // a search is wide if it reaches at least one entity in this many
	reached := len(s.forward.entities.order)
	if s.multi != nil {
		reached = s.multi.meanReached()
	}
	if s.firstMatchOnly() || len(s.starts)-s.row < minStarts || reached*wide < s.Spec.At.Domain.Size() {
		return false
	}
	if s.multi == nil {
		s.multi = newMultiSourceBFS(s.traversal, s.forward.dir)
	}
	return s.multi != nil
}

func (s *search) write() *column.Batch {
	out := &s.results
	s.out.Len = len(out.rows)
	for i, c := range s.Output {
		switch position := slices.Index(s.layout, c); {
		case position >= 0:
			s.out.Columns[i].Take(s.batch.Columns[position], out.rows)
		case c == s.Spec.End:
			s.out.Columns[i] = column.Wrap(c.Type, out.ends)
		case c == s.Spec.Length:
			s.out.Columns[i] = column.Wrap(c.Type, out.lengths)
		case c == s.Spec.Nodes:
			s.out.Columns[i] = out.nodes.vector(c.Type)
		default:
			s.out.Columns[i] = out.edges.vector(c.Type)
		}
	}
	return s.out
}
