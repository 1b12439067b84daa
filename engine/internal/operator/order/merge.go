package order

import (
	"slices"
	"sort"
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

// dealer cuts runs into rising ranges of keys, which workers sort apart. Of equal rows, an earlier run's come first.
type dealer struct {
	ctx        *exec.Context
	keys       []key
	rangeBytes int64

	mu      sync.Mutex
	cursors []*cursor
	// unread is the cursors whose runs have more chunks, in the order of the last rows that they have read.
	unread []*cursor
	held   memory.Reservation
	// dealt counts the ranges, and left the rows that are still wanted.
	dealt int
	left  int64
}

// cursor is the rest of a run: the batches that are read and not dealt, then the chunks on disk.
type cursor struct {
	run
	index   int
	batches []*column.Batch
	// last is the latest batch that was read.
	last *column.Batch
}

func (g *gathering) newDealer(runs []run, rangeBytes int64) *dealer {
	d := &dealer{ctx: g.ctx, keys: g.keys, rangeBytes: rangeBytes, left: g.limit, held: memory.Reservation{Budget: g.ctx.Memory}}
	for i, r := range runs {
		d.cursors = append(d.cursors, &cursor{run: r, index: i})
	}
	return d
}

// next sorts the first columns of the next range by way of a pile, and gives its number. It gives nil at the end.
func (d *dealer) next(p *pile, columns int) (s *sorted, number int, err error) {
	p.clear()
	number, wanted, err := d.deal(p)
	if p.rows == 0 || err != nil {
		return nil, 0, err
	}
	if s, err = p.sort(d.ctx, columns); err != nil {
		return nil, 0, err
	}
	s.truncate(wanted)
	return s, number, nil
}

// deal piles the next range, of which at most wanted rows are needed.
func (d *dealer) deal(p *pile) (number int, wanted int64, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.left <= 0 {
		return 0, 0, nil
	}
	if err := d.readAhead(); err != nil {
		d.left = 0 // no other worker may deal past the gap
		return 0, 0, err
	}
	var kept int64
	for _, c := range d.cursors {
		if d.cut(c, p); c.last != nil {
			kept += c.last.Size() + int64(len(c.last.Columns))*vectorBytes
		}
	}
	number, wanted = d.dealt, d.left
	if d.dealt, d.left = d.dealt+1, d.left-int64(p.rows); len(d.unread) == 0 || d.left <= 0 {
		d.cursors, d.unread, d.left, kept = nil, nil, 0, 0
	}
	d.held.Force(kept)
	return number, wanted, nil
}

// readAhead reads about a range's worth of chunks, each from the run that is furthest behind.
func (d *dealer) readAhead() error {
	if d.dealt == 0 {
		for _, c := range d.cursors {
			if err := d.read(c); err != nil {
				return err
			}
		}
	}
	for size := int64(0); size <= d.rangeBytes && len(d.unread) > 0; {
		c := d.unread[0]
		d.unread = slices.Delete(d.unread, 0, 1)
		size += int64(c.chunks[0].Bytes + len(c.last.Columns)*vectorBytes)
		if err := d.read(c); err != nil {
			return err
		}
	}
	return nil
}

func (d *dealer) read(c *cursor) error {
	r := c.file.NewReader() // one for each chunk, since several ranges may share its batch
	defer r.Release()
	b, err := r.Read(c.chunks[0])
	if err != nil {
		return err
	}
	if c.chunks, c.batches, c.last = c.chunks[1:], append(c.batches, b), b; len(c.chunks) > 0 {
		at := sort.Search(len(d.unread), func(i int) bool { return d.follows(d.unread[i], d.unread[i].last, d.unread[i].last.Len-1, c) })
		d.unread = slices.Insert(d.unread, at, c)
	}
	return nil
}

// follows reports whether a row in a batch of c comes after the last row that edge has read.
func (d *dealer) follows(c *cursor, b *column.Batch, row int, edge *cursor) bool {
	for _, k := range d.keys {
		if order := k.compare(b.Columns[k.at], row, edge.last.Columns[k.at], edge.last.Len-1); order != 0 {
			return order > 0
		}
	}
	return c.index > edge.index
}

// cut piles the rows of a cursor that no row on disk can come before.
func (d *dealer) cut(c *cursor, p *pile) {
	for len(c.batches) > 0 {
		b := c.batches[0]
		if len(d.unread) == 0 || !d.follows(c, b, b.Len-1, d.unread[0]) {
			p.keep(chunk{Batch: b})
			c.batches = slices.Delete(c.batches, 0, 1)
			continue
		}
		if n := sort.Search(b.Len, func(row int) bool { return d.follows(c, b, row, d.unread[0]) }); n > 0 {
			head, tail := column.NewBatch(len(b.Columns)), column.NewBatch(len(b.Columns))
			head.View(b, 0, n)
			tail.View(b, n, b.Len)
			p.keep(chunk{Batch: head})
			c.batches[0] = tail
		}
		return
	}
}

// merger is a worker that sorts ranges and gives their rows. Its batches are flat, so that none keeps a range alive.
type merger struct {
	dealer *dealer
	worker *exec.Worker
	pile   pile
	sorted *sorted
	given  int
	rows   []uint32
	out    *column.Batch
}

func (m *merger) Open() error { return nil }

func (m *merger) Close() { m.pile.clear() }

func (m *merger) Next() (*column.Batch, error) {
	if m.given == len(m.sorted.words) {
		m.sorted, m.given = new(sorted), 0
		s, number, err := m.dealer.next(&m.pile, len(m.out.Columns))
		if s == nil || err != nil {
			return nil, err
		}
		m.sorted, m.worker.Morsel = s, number
	}
	m.rows = m.sorted.rows(m.rows, m.given, min(m.given+m.dealer.ctx.Settings.BatchSize, len(m.sorted.words)))
	m.given += len(m.rows)
	m.out.Take(&column.Batch{Columns: m.sorted.columns}, m.rows)
	return m.out, nil
}
