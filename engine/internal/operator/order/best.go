package order

import (
	"cmp"
	"container/heap"
	"fmt"
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// TopKByScore gives the rows with the best scores, best first, and none whose score is null or NaN. Ties go by the
// output's values, where an entity's is its place in its label, so they do not depend on how rows arrive.
type TopKByScore struct {
	Input exec.Node
	// Score is numeric. The highest is best if it is descending.
	Score  bound.SortKey
	Count  int64
	Output []*bound.Column
}

// Info implements exec.Node.
func (b *TopKByScore) Info() exec.Info {
	return exec.Info{
		Name: "TopKByScoreExec", Category: exec.Blocking, Capabilities: exec.Blocks | exec.NeedsGlobalView,
		Inputs: []exec.Node{b.Input}, Schema: b.Output,
	}
}

// Detail implements exec.Node.
func (b *TopKByScore) Detail() string {
	if b.Score.Descending {
		return fmt.Sprintf("%d highest by %s", b.Count, b.Score.Expr)
	}
	return fmt.Sprintf("%d lowest by %s", b.Count, b.Score.Expr)
}

// Start implements exec.Node.
func (b *TopKByScore) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	all := b.newPodium(ctx)
	if b.Count > 0 {
		if err := all.fill(); err != nil {
			return nil, err
		}
	}
	// Taking the worst each time leaves the best for last.
	order := make([]uint32, all.Len())
	for i := range slices.Backward(order) {
		if order[i] = heap.Pop(all).(entrant).row; i%ctx.Settings.BatchSize == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	rows := all.rows
	p := exec.Serve(exec.NewMorsels(len(order), ctx.Settings.BatchSize), len(b.Output), func() func(*column.Batch, int, int) {
		return func(out *column.Batch, lo, hi int) { out.Take(rows, order[lo:hi]) }
	})
	p.Workers = 1
	return p, nil
}

// podium is a heap of the best rows so far, with the worst on top.
type podium struct {
	*TopKByScore
	ctx    *exec.Context
	exprs  []*bound.Expr
	values *eval.Projection
	// rows holds the output's columns and then the score, of the entrants and of some that have been pushed out.
	rows     *column.Batch
	entrants []entrant
	ranks    column.Vector
	held     memory.Reservation
}

type entrant struct {
	// rank is the score as a float, negated if the highest is best. Scores that differ may share one.
	rank float64
	row  uint32
}

func (b *TopKByScore) newPodium(ctx *exec.Context) *podium {
	p := &podium{TopKByScore: b, ctx: ctx, exprs: append(bound.Refs(b.Output), b.Score.Expr), held: memory.Reservation{Budget: ctx.Memory}}
	p.rows = p.noRows()
	return p
}

func (p *podium) noRows() *column.Batch { return column.EmptyBatch(bound.ExprTypes(p.exprs)) }

// fill gives each worker a podium of its own, and takes the best of theirs.
func (p *podium) fill() error {
	input, err := p.ctx.Start(p.Input)
	if err != nil {
		return err
	}
	own := make([]*podium, p.ctx.Workers(input))
	for i := range own {
		own[i] = p.newPodium(p.ctx)
		own[i].values = eval.CompileAll(p.exprs, p.Input.Info().Schema)
	}
	err = p.ctx.Drain(input, len(own), func(w *exec.Worker, b *column.Batch) error {
		values, err := own[w.Index].values.Eval(b)
		if err != nil {
			return err
		}
		return own[w.Index].offer(values)
	})
	for i := 0; i < len(own) && err == nil; i++ {
		err = p.offer(own[i].rows)
		own[i].held.Release()
	}
	return err
}

func (p *podium) offer(b *column.Batch) error {
	scores, sign := b.Columns[len(p.Output)], 1.0
	if err := kernel.Cast(&p.ranks, scores, column.Of(column.Float64)); err != nil {
		return err
	}
	if p.Score.Descending {
		sign = -1
	}
	worst := p.worst()
	for row, rank := range column.Values[float64](&p.ranks) {
		if rank *= sign; rank <= worst && !scores.IsNull(row) { // NaN is never within it
			if err := p.admit(b, row, rank); err != nil {
				return err
			}
			worst = p.worst()
		}
	}
	return nil
}

func (p *podium) full() bool { return int64(len(p.entrants)) >= p.Count }

func (p *podium) worst() float64 {
	if p.full() {
		return p.entrants[0].rank
	}
	return math.Inf(1)
}

func (p *podium) admit(b *column.Batch, row int, rank float64) error {
	if p.full() && rank == p.entrants[0].rank && p.compare(b, row, p.rows, int(p.entrants[0].row)) >= 0 {
		return nil
	}
	e := entrant{rank, uint32(p.rows.Len)}
	if p.rows.AppendRows(b, []uint32{uint32(row)}); p.full() {
		p.entrants[0] = e
		heap.Fix(p, 0)
	} else {
		p.entrants = append(p.entrants, e)
		heap.Fix(p, len(p.entrants)-1)
	}
	const slack = 64 // rows between two looks at the memory
	if p.rows.Len%slack != 0 {
		return nil
	}
	if p.rows.Len >= 2*len(p.entrants)+slack {
		p.dropLosers()
	}
	const entrantBytes = 16
	return cmp.Or(p.ctx.Err(), p.held.Resize(2*(p.rows.Size()+entrantBytes*int64(len(p.entrants))))) // both grow by doubling
}

func (p *podium) dropLosers() {
	rows, kept := make([]uint32, len(p.entrants)), p.noRows()
	for i := range p.entrants {
		rows[i], p.entrants[i].row = p.entrants[i].row, uint32(i)
	}
	kept.Take(p.rows, rows)
	p.rows = kept
}

// compare orders two rows of one rank.
func (p *podium) compare(a *column.Batch, i int, b *column.Batch, j int) int {
	last := len(p.Output)
	order := kernel.CompareRows(a.Columns[last], i, b.Columns[last], j)
	if p.Score.Descending {
		order = -order
	}
	for c := 0; c < last && order == 0; c++ {
		order = kernel.CompareRows(a.Columns[c], i, b.Columns[c], j)
	}
	return order
}

func (p *podium) Len() int { return len(p.entrants) }

func (p *podium) Less(i, j int) bool {
	a, b := p.entrants[i], p.entrants[j]
	return a.rank > b.rank || (a.rank == b.rank && p.compare(p.rows, int(a.row), p.rows, int(b.row)) > 0)
}

func (p *podium) Swap(i, j int) { p.entrants[i], p.entrants[j] = p.entrants[j], p.entrants[i] }

func (p *podium) Push(e any) { p.entrants = append(p.entrants, e.(entrant)) }

func (p *podium) Pop() any {
	last := p.entrants[len(p.entrants)-1]
	p.entrants = p.entrants[:len(p.entrants)-1]
	return last
}
