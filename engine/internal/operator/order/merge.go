package order

import (
	"slices"
	"sort"
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

// Spilled runs are merged a range of keys at a time, instead of a row at a time with a heap. Each range is sorted in
// memory like any other buffer, so workers can sort different ranges in parallel.
//
// For example, suppose that [1 4 7] has been read from run A and [2 5 9] from run B, and both have more on disk. No
// unread row can come before 7, the lowest of the last keys read. So the next range is 1, 4, 7, 2, 5; the 9 waits, and
// the next chunk is read from A.

// rangeSplitter divides the rows of sorted runs into consecutive ranges of keys. Among equal rows, those of an earlier
// run come first.
type rangeSplitter struct {
	ctx        *exec.Context
	keys       []sortKey
	rangeBytes int64

	mu      sync.Mutex
	cursors []*cursor
	// unread holds the cursors that have more chunks on disk, sorted by the last row that each has read.
	unread []*cursor
	held   memory.Reservation
	// ranges counts the ranges handed out. left is the number of rows that the limit still allows.
	ranges int
	left   int64
}

// cursor is the remainder of a run: the batches that were read but are not yet in a range, then the chunks still on
// disk.
type cursor struct {
	spilledRun
	index   int
	batches []*column.Batch
	// last is the latest batch that was read.
	last *column.Batch
}

func (st *sortState) newRangeSplitter(runs []spilledRun, rangeBytes int64) *rangeSplitter {
	splitter := &rangeSplitter{
		ctx: st.ctx, keys: st.keys, rangeBytes: rangeBytes, left: st.limit, held: memory.Reservation{Budget: st.ctx.Memory},
	}
	for i, r := range runs {
		splitter.cursors = append(splitter.cursors, &cursor{spilledRun: r, index: i})
	}
	return splitter
}

// next sorts the next range in the given buffer, and returns its leading columns and its sequence number. It returns
// nil at the end.
func (s *rangeSplitter) next(buf *sortBuffer, columns int) (rows *sortedRows, number int, err error) {
	buf.clear()
	number, wanted, err := s.fillRange(buf)
	if buf.rows == 0 || err != nil {
		return nil, 0, err
	}
	if rows, err = buf.sort(s.ctx, columns); err != nil {
		return nil, 0, err
	}
	rows.truncate(wanted)
	return rows, number, nil
}

// fillRange moves the next range's rows to a buffer. It returns the range's sequence number, and the maximum number of
// its rows to emit.
func (s *rangeSplitter) fillRange(buf *sortBuffer) (number int, wanted int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.left <= 0 {
		return 0, 0, nil
	}
	if err := s.readAhead(); err != nil {
		s.left = 0 // stop the other workers, which would skip the lost rows
		return 0, 0, err
	}
	var kept int64
	for _, c := range s.cursors {
		s.takeRows(c, buf)
		if c.last != nil {
			kept += c.last.Size() + int64(len(c.last.Columns))*vectorBytes
		}
	}
	number, wanted = s.ranges, s.left
	s.ranges, s.left = s.ranges+1, s.left-int64(buf.rows)
	if len(s.unread) == 0 || s.left <= 0 {
		s.cursors, s.unread, s.left, kept = nil, nil, 0, 0
	}
	s.held.Force(kept)
	return number, wanted, nil
}

// readAhead reads about rangeBytes of chunks, each from the run whose last row read is the lowest.
func (s *rangeSplitter) readAhead() error {
	if s.ranges == 0 {
		for _, c := range s.cursors {
			if err := s.read(c); err != nil {
				return err
			}
		}
	}
	for size := int64(0); size <= s.rangeBytes && len(s.unread) > 0; {
		c := s.unread[0]
		s.unread = slices.Delete(s.unread, 0, 1)
		size += int64(c.chunks[0].Bytes + len(c.last.Columns)*vectorBytes)
		if err := s.read(c); err != nil {
			return err
		}
	}
	return nil
}

func (s *rangeSplitter) read(c *cursor) error {
	r := c.file.NewReader() // a new reader per chunk, since its batch may outlive the next read
	defer r.Release()
	b, err := r.Read(c.chunks[0])
	if err != nil {
		return err
	}
	c.chunks, c.batches, c.last = c.chunks[1:], append(c.batches, b), b
	if len(c.chunks) > 0 {
		at := sort.Search(len(s.unread), func(i int) bool { return s.follows(s.unread[i], s.unread[i].last, s.unread[i].last.Len-1, c) })
		s.unread = slices.Insert(s.unread, at, c)
	}
	return nil
}

// follows reports whether a row of b, a batch of cursor c, sorts after the last row that frontier has read.
func (s *rangeSplitter) follows(c *cursor, b *column.Batch, row int, frontier *cursor) bool {
	for _, k := range s.keys {
		if order := k.compare(b.Columns[k.index], row, frontier.last.Columns[k.index], frontier.last.Len-1); order != 0 {
			return order > 0
		}
	}
	return c.index > frontier.index
}

// takeRows moves to a buffer those rows of a cursor that sort before every row still on disk.
func (s *rangeSplitter) takeRows(c *cursor, buf *sortBuffer) {
	for len(c.batches) > 0 {
		b := c.batches[0]
		if len(s.unread) == 0 || !s.follows(c, b, b.Len-1, s.unread[0]) {
			buf.addOwned(bufferedBatch{Batch: b})
			c.batches = slices.Delete(c.batches, 0, 1)
			continue
		}
		if n := sort.Search(b.Len, func(row int) bool { return s.follows(c, b, row, s.unread[0]) }); n > 0 {
			head, tail := column.NewBatch(len(b.Columns)), column.NewBatch(len(b.Columns))
			head.View(b, 0, n)
			tail.View(b, n, b.Len)
			buf.addOwned(bufferedBatch{Batch: head})
			c.batches[0] = tail
		}
		return
	}
}

// merger is the operator that sorts one range after another and emits their rows. It copies them to flat batches, so
// that no output keeps a range's memory alive.
type merger struct {
	splitter *rangeSplitter
	worker   *exec.Worker
	buffer   sortBuffer
	sorted   *sortedRows
	emitted  int
	rows     []uint32
	out      *column.Batch
}

func (m *merger) Open() error { return nil }

func (m *merger) Close() { m.buffer.clear() }

func (m *merger) Next() (*column.Batch, error) {
	if m.emitted == len(m.sorted.words) {
		m.sorted, m.emitted = new(sortedRows), 0
		s, number, err := m.splitter.next(&m.buffer, len(m.out.Columns))
		if s == nil || err != nil {
			return nil, err
		}
		m.sorted, m.worker.Morsel = s, number
	}
	m.rows = m.sorted.rows(m.rows, m.emitted, min(m.emitted+m.splitter.ctx.Settings.BatchSize, len(m.sorted.words)))
	m.emitted += len(m.rows)
	m.out.Take(&column.Batch{Columns: m.sorted.columns}, m.rows)
	return m.out, nil
}
