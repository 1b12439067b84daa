package facts

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/group"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// set decides which rows are new. While a row packs into one word (packing.go), the set is a bitmap of those words or, if
// that would be too sparse, a hash table of them. Workers add to either at the same time. Other rows go to a group.Table,
// one worker at a time.
//
// When the words no longer fit, the set is built again from the relation's rows, so the old one can be freed first.
type set struct {
	relation *Relation
	// lock is held exclusively to rebuild the set or to use table, and else shared.
	lock    sync.RWMutex
	packing packing
	bitmap  []atomic.Uint64
	// slots uses linear probing, and holds each word plus one. room counts the words that it may still take.
	slots []atomic.Uint64
	room  atomic.Int64
	table *group.Table
	held  memory.Reservation
}

const (
	// A hash table doubles when it is five eighths full, so it takes from 13 to 26 bytes for a row.
	fullEighths = 5
	// A bitmap is used if it takes at most as many bits for each row as a hash table may, or is small anyway.
	bitsPerRow, smallBitmap = 192, 1 << 21
	// cachedWords is how many words fit the second-level cache.
	cachedWords = 1 << 16
)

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
	for !s.insertPacked(w, b) {
		if s.table != nil {
			if err := s.insertInTable(w, b); err != nil {
				return err
			}
			break
		}
		if err := s.rebuild(w, b); err != nil {
			return err
		}
	}
	return s.relation.append(b, w.rows)
}

// insertPacked sets w.rows to the rows that were new. It returns false, and adds nothing, if the batch does not fit.
func (s *set) insertPacked(w *Writer, b *column.Batch) bool {
	if (s.bitmap == nil && s.slots == nil) || !s.packing.pack(w, b) {
		return false
	}
	w.rows = column.Resize(w.rows, b.Len)
	if s.bitmap != nil {
		w.rows = setBits(s.bitmap, w.keys, w.rows)
		return true
	}
	fits := s.room.Add(-int64(b.Len)) >= 0
	if w.rows = w.rows[:0]; fits {
		w.insertWords(s.slots)
	}
	s.room.Add(int64(b.Len - len(w.rows)))
	return fits
}

// setBits sets the bit of each key, and returns the positions of those that were clear. The first loop has no branch, so its
// cache misses overlap.
func setBits(bitmap []atomic.Uint64, keys []uint64, rows []uint32) []uint32 {
	unset, n := 0, 0
	for i, key := range keys {
		rows[unset] = uint32(i)
		unset += int(^bitmap[key/64].Load() >> (key % 64) & 1)
	}
	for _, row := range rows[:unset] {
		key := keys[row]
		rows[n] = row
		n += int(^bitmap[key/64].Or(1<<(key%64)) >> (key % 64) & 1)
	}
	return rows[:n]
}

// insertWords inserts w.keys, and appends to w.rows the positions of those that were new.
func (w *Writer) insertWords(slots []atomic.Uint64) {
	const group = 256 // words, whose slots stay in the first-level cache once they are prefetched
	mask, rows := uint64(len(slots)-1), w.rows
	shift := bits.LeadingZeros64(mask) & 63
	var homes [group]uint64
	for lo := 0; lo < len(w.keys); lo += group {
		keys := w.keys[lo:min(lo+group, len(w.keys))]
		for i, key := range keys {
			homes[i] = kernel.HashWord(key) >> shift
		}
		if len(slots) > cachedWords {
			var sum uint64
			for _, at := range homes[:len(keys)] {
				sum += slots[at].Load()
			}
			w.prefetched = sum
		}
		for i, key := range keys {
			for at := homes[i]; ; {
				word := slots[at].Load()
				if word == key+1 {
					break
				}
				if word != 0 {
					at = (at + 1) & mask
				} else if slots[at].CompareAndSwap(0, key+1) {
					rows = append(rows, uint32(lo+i))
					break
				}
			}
		}
	}
	w.rows = rows
}

func (s *set) insertInTable(w *Writer, b *column.Batch) error {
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

// rebuild makes a set that holds the relation's rows, and that a batch fits in.
func (s *set) rebuild(w *Writer, b *column.Batch) error {
	rows := s.relation.rows
	s.release()
	words, packs := s.packing.widen(w, b, rows)
	var err error
	switch {
	case !packs:
		s.table = group.NewTable(s.relation.types, s.held.Budget)
	case words <= max(min(smallBitmap, uint64(s.held.Budget.Limit())), bitsPerRow*uint64(rows)):
		s.bitmap, err = s.allocate(int(words/64) + 1)
	default:
		s.slots, err = s.allocate(2 << bits.Len(uint((rows+b.Len)*8/fullEighths/2)))
		s.room.Store(int64(len(s.slots)) * fullEighths / 8)
	}
	view := column.NewBatch(len(b.Columns))
	for _, chunk := range s.relation.chunks {
		// A batch's length at a time, so that the writer's buffers stay in the cache.
		const step = 4096
		for lo := 0; lo < chunk.Len && err == nil; lo += step {
			if view.View(chunk, lo, min(lo+step, chunk.Len)); !s.insertPacked(w, view) {
				err = s.insertInTable(w, view)
			}
		}
		if err == nil {
			err = s.relation.stopped()
		}
	}
	return err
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
	s.bitmap, s.slots, s.table = nil, nil, nil
	s.held.Release()
	memory.Reclaim(size)
}
