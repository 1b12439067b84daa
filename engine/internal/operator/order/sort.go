// Package order sorts. Workers gather batches as chunks; the keys become integers of as few bits as their values
// need; those are packed into words above the row's number; and the words are radix sorted. Rows that
// outgrow the budget go to disk as sorted runs, which are merged a range of keys at a time.
package order

import (
	"fmt"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Sort orders its input. Ties keep the input's order, if it has one.
type Sort struct {
	Input exec.Node
	Keys  []bound.SortKey
	// Output is the columns of the input that are kept.
	Output []*bound.Column
	// Limit is how many of the first rows are wanted, or -1 for all.
	Limit int64
}

// Info implements exec.Node.
func (s *Sort) Info() exec.Info {
	return exec.Info{
		Name: "SortExec", Category: exec.Blocking, Capabilities: exec.Blocks | exec.NeedsGlobalView,
		Inputs: []exec.Node{s.Input}, Schema: s.Output,
	}
}

// Detail implements exec.Node.
func (s *Sort) Detail() string {
	var parts []string
	for _, k := range s.Keys {
		text := k.Expr.String()
		if k.Descending {
			text += " descending"
		}
		if !k.NullsLast {
			text += " nulls first"
		}
		parts = append(parts, text)
	}
	if s.Limit >= 0 {
		parts = append(parts, fmt.Sprintf("top %d", s.Limit))
	}
	return strings.Join(parts, ", ")
}

// key is a column of the chunks that they are sorted by.
type key struct {
	at                    int
	descending, nullsLast bool
}

// shape says what a chunk holds: the output's columns, then the keys that are not among them.
type shape struct {
	layout  []*bound.Column // of the input
	exprs   []*bound.Expr
	keys    []key
	outputs int
}

func (s *Sort) shape() *shape {
	sh := &shape{layout: s.Input.Info().Schema, outputs: len(s.Output)}
	for _, c := range s.Output {
		sh.exprs = append(sh.exprs, c.Ref())
	}
	for _, k := range s.Keys {
		at := slices.Index(s.Output, k.Expr.Column)
		if k.Expr.Op != bound.OpColumn || at < 0 {
			at, sh.exprs = len(sh.exprs), append(sh.exprs, k.Expr)
		}
		sh.keys = append(sh.keys, key{at, k.Descending, k.NullsLast})
	}
	return sh
}

// Start implements exec.Node.
func (s *Sort) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	if s.Limit == 0 {
		return new(sorted).serve(ctx), nil
	}
	input, err := ctx.Start(s.Input)
	if err != nil {
		return nil, err
	}
	g := newGathering(ctx, input, s.shape(), s.Limit)
	if g.limit > maxRows || len(s.Keys) == 0 {
		err = g.gatherAll(input)
	} else {
		err = g.gatherTop(input)
	}
	if err != nil {
		return nil, err
	}
	return g.finish()
}

// sorted is a run of rows and their order. It never changes.
type sorted struct {
	columns []*column.Vector
	permutation
}

// truncate keeps at most the first limit rows.
func (s *sorted) truncate(limit int64) { s.words = s.words[:min(limit, int64(len(s.words)))] }

func (s *sorted) serve(ctx *exec.Context) *exec.Pipeline {
	return exec.Serve(exec.NewMorsels(len(s.words), ctx.Settings.BatchSize), len(s.columns), func() func(*column.Batch, int, int) {
		var rows []uint32
		return func(out *column.Batch, lo, hi int) {
			rows, out.Len = s.rows(rows, lo, hi), hi-lo
			for i, v := range out.Columns {
				if all := s.columns[i]; all.Type.Width() > 0 {
					v.Take(all, rows)
				} else {
					v.Refer(all, rows)
				}
			}
		}
	})
}
