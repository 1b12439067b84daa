package facts

import (
	"errors"
	"math/bits"
	"sync"
	"sync/atomic"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/group"
	"grism/engine/internal/memory"
)

// set decides which rows are new. While a row packs into one word (packing.go), the set is a bitmap of those words, whole or
// sparse (word_set.go), which workers add to at the same time. Other rows go to a group.Table, one worker at a time.
//
// When the words no longer fit, the set is built again from the relation's rows, so the old one can be freed first.
type set struct {
	relation *Relation
	// lock is held exclusively to rebuild the set or to use table, and else shared.
	lock    sync.RWMutex
	packing packing
	bitmap  []atomic.Uint64
	sparse  sparseBitmap
	// room counts the slots of sparse that may still be filled.
	room  atomic.Int64
	table *group.Table
	held  memory.Reservation
}

const (
	// A sparse bitmap doubles when it is five eighths full, so it takes at most 26 bytes for a row.
	fullEighths = 5
	// A whole bitmap is used if it takes at most about as many bits for each row, or is small anyway.
	bitsPerRow, smallBitmap = 192, 1 << 22
)

var errFull = errors.New("the set is full")

func newSet(r *Relation, budget *memory.Budget) *set {
	s := &set{relation: r, packing: newPacking(r.types), held: memory.Reservation{Budget: budget}}
	if s.packing == nil {
		s.table = group.NewTable(r.types, budget)
	}
	return s
}

func (s *set) add(w *Writer, b *column.Batch) (grew bool, err error) {
	done, err := s.addShared(w, b)
	if !done {
		err = s.addAlone(w, b)
	}
	return len(w.rows) > 0, err
}

// addShared adds a batch, unless the set must change its form for that.
func (s *set) addShared(w *Writer, b *column.Batch) (done bool, err error) {
	s.lock.RLock()
	defer s.lock.RUnlock()
	if !s.insertPacked(w, b) {
		return false, nil
	}
	return true, s.relation.append(b, w.rows)
}

func (s *set) addAlone(w *Writer, b *column.Batch) error {
	s.lock.Lock()
	defer s.lock.Unlock()
	err := s.insert(w, b)
	for errors.Is(err, errFull) {
		if err = s.rebuild(w, b); err == nil {
			err = s.insert(w, b)
		}
	}
	if err != nil {
		return err
	}
	return s.relation.append(b, w.rows)
}

// insert sets w.rows to the rows that were new. It returns errFull, and adds nothing, if the batch does not fit.
func (s *set) insert(w *Writer, b *column.Batch) error {
	if s.table == nil {
		if !s.insertPacked(w, b) {
			return errFull
		}
		return nil
	}
	next, n := uint32(s.table.Len()), 0
	w.rows = column.Resize(w.rows, b.Len)
	if err := s.table.Insert(b.Columns, w.rows); err != nil {
		return err
	}
	for i, g := range w.rows {
		if g == next {
			w.rows[n], n, next = uint32(i), n+1, next+1
		}
	}
	w.rows = w.rows[:n]
	return nil
}

func (s *set) insertPacked(w *Writer, b *column.Batch) (fits bool) {
	if (s.bitmap == nil && s.sparse.slots == nil) || !s.packing.pack(w, b.Columns, b.Len) {
		return false
	}
	w.rows = column.Resize(w.rows, b.Len)
	if s.bitmap != nil {
		w.setBits(s.bitmap)
		return true
	}
	filled := 0
	if fits = s.room.Add(-int64(b.Len)) >= 0; fits {
		filled = w.addToSparse(s.sparse)
	}
	s.room.Add(int64(b.Len - filled))
	return fits
}

// rebuild makes a set that holds the relation's rows, with room for a batch. It returns errFull if the rows take more slots
// than they did, because their words have changed; the next call then makes more.
func (s *set) rebuild(w *Writer, b *column.Batch) (err error) {
	rows, filled := s.relation.rows, s.relation.rows
	if s.sparse.slots != nil {
		filled = len(s.sparse.slots)*fullEighths/8 - int(s.room.Load())
	}
	s.release()
	switch words, packs := s.packing.widen(w, b.Columns, rows); {
	case !packs:
		s.table = group.NewTable(s.relation.types, s.held.Budget)
	case words <= max(min(smallBitmap, uint64(s.held.Budget.Limit())), bitsPerRow*uint64(rows)):
		s.bitmap, err = s.allocate(int(words/64) + 1)
	default:
		s.sparse.blockShift = blockShiftFor(words)
		s.sparse.slots, err = s.allocate(2 << bits.Len(uint((filled+max(b.Len, min(rows, replayRows)))*8/fullEighths/2)))
		s.room.Store(int64(len(s.sparse.slots)) * fullEighths / 8)
	}
	if err != nil {
		return err
	}
	return s.relation.replay(func(rows *column.Batch, _ int) error { return s.insert(w, rows) })
}

func (s *set) allocate(words int) ([]atomic.Uint64, error) {
	if err := s.held.Resize(8 * int64(words)); err != nil {
		return nil, err
	}
	return alloc.Make[atomic.Uint64](words), nil
}

func (s *set) release() {
	size := s.held.Size()
	if s.table != nil {
		size += s.table.Size()
		s.table.Release()
	}
	s.bitmap, s.sparse.slots, s.table = nil, nil, nil
	s.held.Release()
	memory.Reclaim(size)
}
