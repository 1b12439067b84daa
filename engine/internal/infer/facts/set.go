package facts

import (
	"errors"
	"math/bits"
	"slices"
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
// When the words change, or a whole bitmap has become the better form, the set is built again from the relation's rows, so
// the old one can be freed first.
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
	fullEighths, minSlots = 5, 16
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
		if err = s.makeRoom(w, b); err == nil {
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
	if (s.bitmap == nil && s.sparse.pages == nil) || !s.packing.pack(w, b.Columns, b.Len) {
		return false
	}
	w.rows = column.Resize(w.rows, b.Len)
	if s.bitmap != nil {
		w.setBits(s.bitmap)
		return true
	}
	filled := 0
	if fits = s.room.Add(-int64(b.Len)) >= 0; fits {
		filled = w.addToSparse(&s.sparse)
	}
	s.room.Add(int64(b.Len - filled))
	return fits
}

// makeRoom is a step towards a set that a batch fits in.
func (s *set) makeRoom(w *Writer, b *column.Batch) error {
	rows, before := s.relation.rows, slices.Clone(s.packing)
	words, packs := s.packing.widen(w, b.Columns, rows)
	whole := words <= max(min(smallBitmap, uint64(s.held.Budget.Limit())), bitsPerRow*uint64(rows))
	if packs && !whole && s.sparse.pages != nil && slices.Equal(before, s.packing) {
		return s.doubleSparse()
	}
	shift := bits.Len(uint(s.sparse.slots()|minSlots)) - 1
	s.release()
	switch {
	case !packs:
		s.table = group.NewTable(s.relation.types, s.held.Budget)
	case whole:
		if err := s.held.Resize(int64(words / 8)); err != nil {
			return err
		}
		s.bitmap = alloc.Make[atomic.Uint64](int(words/64) + 1)
	default:
		if err := s.held.Resize(8 << shift); err != nil {
			return err
		}
		s.sparse = newSparseBitmap(words, shift)
		s.room.Store(fullEighths << shift / 8)
	}
	return s.relation.replay(func(rows *column.Batch, _ int) error {
		err := s.insert(w, rows)
		for errors.Is(err, errFull) {
			if err = s.doubleSparse(); err == nil {
				err = s.insert(w, rows)
			}
		}
		return err
	})
}

func (s *set) doubleSparse() error {
	slots := int64(s.sparse.slots())
	if err := s.held.Resize(2 * 8 * slots); err != nil {
		return err
	}
	s.sparse.double()
	s.room.Add(slots * fullEighths / 8)
	return nil
}

func (s *set) release() {
	size := s.held.Size()
	if s.table != nil {
		size += s.table.Size()
		s.table.Release()
	}
	s.bitmap, s.sparse, s.table = nil, sparseBitmap{}, nil
	s.held.Release()
	memory.Reclaim(size)
}
