package order

import (
	"slices"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// leastSlack is the fewest rows beyond the limit that a worker gathers before it sorts and trims them.
const leastSlack = 128

// contest is what the workers of a sort with a limit share.
type contest struct {
	*gathering
	// cutoff is one row: a value of the first key that at least limit rows are as good as.
	cutoff atomic.Pointer[column.Vector]
}

// gatherTop reads every row, and piles or spills those that may be among the first limit.
func (g *gathering) gatherTop(input *exec.Pipeline) error {
	c, workers := &contest{gathering: g}, make([]*contender, len(g.piles))
	return g.ctx.Drain(input, len(workers), func(w *exec.Worker, b *column.Batch) error {
		if workers[w.Index] == nil {
			workers[w.Index] = c.newContender(&g.piles[w.Index])
		}
		return workers[w.Index].consume(b, w.Morsel)
	})
}

// tighten makes value the cutoff, unless a better one is known.
func (c *contest) tighten(value *column.Vector) {
	for {
		old := c.cutoff.Load()
		if old != nil && c.shape.keys[0].compare(value, 0, old, 0) >= 0 || c.cutoff.CompareAndSwap(old, value) {
			return
		}
	}
}

// contender is one worker's best rows.
type contender struct {
	*contest
	pile   *pile
	first  func(*column.Batch) (*column.Vector, error)
	others func(*column.Batch) (*column.Batch, error)
	// step is how many rows are screened at once. It starts small, so that a cutoff is found early.
	step int

	screen          screen
	survivors       *column.Batch
	candidates      column.Batch
	firstKeys, tags column.Vector
}

func (c *contest) newContender(p *pile) *contender {
	p.keys = c.keys
	sh, at := c.shape, c.keys[0].at
	return &contender{
		contest: c, pile: p, step: c.full(), screen: screen{key: c.keys[0]},
		first:     eval.Compile(sh.exprs[at], sh.layout).Eval,
		others:    eval.CompileAll(slices.Delete(slices.Clone(sh.exprs), at, at+1), sh.layout).Eval,
		survivors: column.NewBatch(len(sh.layout)),
	}
}

// full is the number of rows at which a worker trims its pile.
func (c *contest) full() int { return int(c.limit + max(c.limit, leastSlack)) }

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
		columns = append(columns, tag(&c.tags, b.Len, morsel))
	}
	c.candidates = column.Batch{Len: b.Len, Columns: columns}
	if err := c.add(c.pile, &c.candidates, morsel, len(columns)); err != nil || c.pile.rows < c.full() {
		return err
	}
	return c.trim(len(columns))
}

// trim keeps the first limit rows, and offers the last of them as the cutoff.
func (c *contender) trim(columns int) error {
	s, err := c.pile.sort(c.ctx, columns)
	if err != nil {
		return err
	}
	best := column.NewBatch(columns)
	best.Take(&column.Batch{Columns: s.columns}, s.rows(nil, 0, int(c.limit)))
	c.tighten(best.Columns[c.keys[0].at].Slice(best.Len-1, best.Len).Clone())
	c.pile.keep(chunk{Batch: best})
	return nil
}
