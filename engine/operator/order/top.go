package order

import (
	"slices"
	"sync/atomic"

	"grism/engine/column"
	"grism/engine/eval"
	"grism/engine/exec"
	"grism/engine/memory"
)

// leastSlack is the fewest rows beyond the limit that a worker gathers before it sorts and trims them.
const leastSlack = 128

// contest is what the workers of a sort with a limit share.
type contest struct {
	ctx   *exec.Context
	shape *shape
	limit int
	// cutoff is one row: a value of the first key that at least limit rows are as good as.
	cutoff atomic.Pointer[column.Vector]
}

// gatherTop reads every row, and piles those that may be among the first limit.
func gatherTop(ctx *exec.Context, input *exec.Pipeline, sh *shape, limit int) (*pile, error) {
	c := &contest{ctx: ctx, shape: sh, limit: limit}
	workers := make([]*contender, ctx.Workers(input))
	all := &pile{keys: sh.keys}
	// Trimming mixes a worker's morsels, so to break ties between workers each row carries its morsel as a last key.
	tagged := input.Ordered && len(workers) > 1
	if tagged {
		all.keys = append(slices.Clip(sh.keys), key{at: len(sh.exprs)})
	}
	err := ctx.Drain(input, len(workers), func(w *exec.Worker, b *column.Batch) error {
		if workers[w.Index] == nil {
			workers[w.Index] = c.newContender(all.keys, tagged)
		}
		return workers[w.Index].consume(b, w.Morsel)
	})
	for _, w := range workers {
		if w != nil {
			all.absorb(&w.pile)
		}
	}
	return all, err
}

// tighten makes value the cutoff, unless a better one is known.
func (c *contest) tighten(value *column.Vector) {
	for {
		old := c.cutoff.Load()
		if old != nil && c.shape.keys[0].compare(value, 0, old) >= 0 || c.cutoff.CompareAndSwap(old, value) {
			return
		}
	}
}

// contender is one worker's best rows.
type contender struct {
	*contest
	pile
	first  func(*column.Batch) (*column.Vector, error)
	others func(*column.Batch) (*column.Batch, error)
	// step is how many rows are screened at once. It starts small, so that a cutoff is found early.
	step int

	screen          screen
	survivors       *column.Batch
	candidates      column.Batch
	firstKeys, tags column.Vector
	tagged          bool
}

func (c *contest) newContender(keys []key, tagged bool) *contender {
	sh, at := c.shape, keys[0].at
	return &contender{
		contest: c, pile: pile{keys: keys}, tagged: tagged, step: c.full(), screen: screen{key: keys[0]},
		first:     eval.Compile(sh.exprs[at], sh.layout).Eval,
		others:    eval.CompileAll(slices.Delete(slices.Clone(sh.exprs), at, at+1), sh.layout).Eval,
		survivors: column.NewBatch(len(sh.layout)),
	}
}

// full is the number of rows at which a worker trims its pile.
func (c *contest) full() int { return c.limit + max(c.limit, leastSlack) }

func (c *contender) consume(b *column.Batch, morsel int) error {
	first, err := c.first(b)
	if err != nil {
		return err
	}
	for lo := 0; lo < b.Len; {
		hi := min(b.Len, lo+c.step)
		if rows := c.screen.pass(first, lo, hi, c.cutoff.Load()); len(rows) > 0 {
			if err := c.admit(b, first, rows, morsel); err != nil {
				return err
			}
		}
		if lo = hi; c.step < b.Len {
			c.step *= 16
		}
	}
	return nil
}

// admit computes the other columns of some rows, and piles them.
func (c *contender) admit(b *column.Batch, first *column.Vector, rows []uint32, morsel int) error {
	if len(rows) < b.Len {
		c.survivors.Take(b, rows)
		c.firstKeys.Take(first, rows)
		b, first = c.survivors, &c.firstKeys
	}
	others, err := c.others(b)
	if err != nil {
		return err
	}
	columns := slices.Insert(append(c.candidates.Columns[:0], others.Columns...), c.keys[0].at, first)
	if c.tagged {
		c.tags.Reset(column.Of(column.Int64), b.Len)
		tags := column.Values[int64](&c.tags)
		for i := range tags {
			tags[i] = int64(morsel)
		}
		columns = append(columns, &c.tags)
	}
	c.candidates = column.Batch{Len: b.Len, Columns: columns}
	if err := c.add(c.ctx, &c.candidates, morsel, len(columns)); err != nil || c.rows < c.full() {
		return err
	}
	return c.trim(len(columns))
}

// trim keeps the first limit rows, and offers the last of them as the cutoff.
func (c *contender) trim(columns int) error {
	held := memory.Reservation{Budget: c.ctx.Memory}
	defer held.Release()
	s, err := c.sort(c.ctx, columns, &held)
	if err != nil {
		return err
	}
	rows := s.rows(nil, 0, c.limit)
	best := column.NewBatch(columns)
	best.Take(&column.Batch{Columns: s.columns}, rows)
	c.tighten(best.Columns[c.keys[0].at].Slice(c.limit-1, c.limit).Clone())
	return c.add(c.ctx, best, 0, columns)
}
