package order

import (
	"math"
	"slices"
	"sync"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// leastRun is the fewest rows worth a run of their own, however small the budget.
const leastRun = 8

// gathering is a sort while it reads its input: a pile for each worker, and the runs that those have become.
type gathering struct {
	ctx   *exec.Context
	shape *shape
	limit int64
	piles []pile
	// Trimming and spilling mix a worker's morsels. So where ties between workers must be broken, such rows are
	// tagged: they carry their morsel as a last column, which is the last of keys.
	tagged bool
	keys   []key
	types  []*column.Type

	mu   sync.Mutex
	file *spill.File
	runs []run // each worker's are in the order of its rows
}

func newGathering(ctx *exec.Context, input *exec.Pipeline, sh *shape, limit int64) *gathering {
	g := &gathering{ctx: ctx, shape: sh, limit: limit, keys: sh.keys, piles: make([]pile, ctx.Workers(input))}
	if limit < 0 {
		g.limit = math.MaxInt64
	}
	for i := range g.piles {
		g.piles[i] = newPile(ctx, sh.keys)
	}
	g.types = bound.ExprTypes(sh.exprs)
	if g.tagged = input.Ordered && len(g.piles) > 1; g.tagged {
		g.keys, g.types = append(slices.Clip(sh.keys), key{at: len(sh.exprs)}), append(g.types, column.Of(column.Int64))
	}
	return g
}

func tag(tags *column.Vector, rows, morsel int) *column.Vector {
	tags.Reset(column.Of(column.Int64), rows)
	values := column.Values[int64](tags)
	for i := range values {
		values[i] = int64(morsel)
	}
	return tags
}

// allowance is the memory that the sort may use: half of what it could, which leaves room for other operators and
// queries. Where they have left none, it takes enough to get on.
func (g *gathering) allowance() int64 {
	budget := g.ctx.Memory
	return max(budget.Room()/2+budget.Used()/2, budget.Limit()/16)
}

// gatherAll reads every row.
func (g *gathering) gatherAll(input *exec.Pipeline) error {
	computes := make([]func(*column.Batch) (*column.Batch, error), len(g.piles))
	return g.ctx.Drain(input, len(g.piles), func(w *exec.Worker, b *column.Batch) error {
		if computes[w.Index] == nil {
			computes[w.Index] = eval.CompileAll(g.shape.exprs, g.shape.layout).Eval
		}
		b, err := computes[w.Index](b)
		if err != nil {
			return err
		}
		return g.add(&g.piles[w.Index], b, w.Morsel, g.shape.outputs)
	})
}

// add is pile.add, but spills the pile when it outgrows its share. A batch that is large beside that is halved.
func (g *gathering) add(p *pile, b *column.Batch, morsel, keysFrom int) error {
	share := g.allowance() / int64(len(g.piles))
	if b.Len >= 2*leastRun && b.Size() > share/8 {
		half := column.NewBatch(len(b.Columns))
		half.View(b, 0, b.Len/2)
		if err := g.add(p, half, morsel, keysFrom); err != nil {
			return err
		}
		half.View(b, b.Len/2, b.Len)
		return g.add(p, half, morsel, keysFrom)
	}
	if p.add(b, morsel, keysFrom); p.held.Size() <= share {
		return nil
	}
	return g.spill(p)
}

// spill empties a pile into a run.
func (g *gathering) spill(p *pile) error {
	if p.rows == 0 {
		return nil
	}
	defer p.clear()
	var flat int64
	for _, e := range p.columns {
		flat += e.flat
	}
	for i := range p.chunks {
		c := &p.chunks[i]
		if c.widen(); len(c.Columns) < len(g.types) {
			c.Columns = append(c.Columns, tag(new(column.Vector), c.Len, c.morsel))
		}
	}
	s, err := p.sort(g.ctx, len(g.types))
	if err != nil {
		return err
	}
	g.mu.Lock()
	if g.file == nil {
		g.file = spill.NewFile(g.ctx, g.types)
	}
	r := run{file: g.file}
	g.mu.Unlock()
	step := g.chunkRows(len(s.words), flat)
	s.truncate(g.limit)
	if err := r.write(s, step); err != nil {
		return err
	}
	g.ctx.Count(exec.Spills, 1)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.runs = append(g.runs, r)
	return nil
}

// finish sorts the rows in memory if none was spilled, and else starts to merge.
func (g *gathering) finish() (*exec.Pipeline, error) {
	if len(g.runs) > 0 {
		if err := g.ctx.Parallel(len(g.piles), func(i int) error { return g.spill(&g.piles[i]) }); err != nil {
			return nil, err
		}
		return g.merge()
	}
	all := &g.piles[0]
	for i := range g.piles[1:] {
		other := &g.piles[1+i]
		if len(other.keys) > len(all.keys) {
			all.keys = other.keys
		}
		all.absorb(other)
	}
	if len(all.keys) == len(g.shape.keys) && len(g.piles) > 1 {
		slices.SortStableFunc(all.chunks, func(a, b chunk) int { return a.morsel - b.morsel })
	}
	s, err := all.sort(g.ctx, g.shape.outputs)
	if err != nil {
		return nil, err
	}
	s.truncate(g.limit)
	return s.serve(g.ctx), nil
}
