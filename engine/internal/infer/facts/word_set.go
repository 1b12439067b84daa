package facts

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"grism/engine/internal/alloc"
	"grism/engine/internal/kernel"
)

// setBits and addToSparse add w.keys to a set of words that several workers share, and set w.rows to the positions of the
// words that were new.

// cacheGroup is how many words are looked up at a time. A first loop only loads, so that their cache misses overlap; a store
// whose address depends on a load would prevent that on some processors. Later loops find them in the first-level cache.
const cacheGroup = 256

//go:noinline
func readBits(found, keys []uint64, bitmap []atomic.Uint64) {
	found = found[:len(keys)]
	for i, key := range keys {
		found[i] = bitmap[key/64].Load() >> (key % 64)
	}
}

func (w *Writer) setBits(bitmap []atomic.Uint64) {
	var found [cacheGroup]uint64
	var unset [cacheGroup]uint32
	keys, rows, n := w.keys, w.rows[:len(w.keys)], 0
	for lo := 0; lo < len(keys); lo += cacheGroup {
		some, count := keys[lo:min(lo+cacheGroup, len(keys))], uint(0)
		readBits(found[:], some, bitmap)
		for i, bit := range found[:len(some)] {
			unset[count%cacheGroup] = uint32(lo + i)
			count += uint(^bit & 1)
		}
		for _, row := range unset[:count] {
			key := keys[row]
			rows[n] = row
			n += int(^bitmap[key/64].Or(1<<(key%64)) >> (key % 64) & 1)
		}
	}
	w.rows = rows[:n]
}

// sparseBitmap is a hash table of the blocks of a bitmap that have any bit set. A slot holds a block's number in its high
// bits and the block itself in the rest, so words that are close share a slot. With blocks of 32 bits, the words 65 and 67
// are bits 1 and 3 of block 2, and their slot is 2<<32 | 0b1010.
//
// The high bits of a block's hash choose a page and a slot, and probing stays within that page. The table doubles by
// splitting each page in two and reusing its memory, so it never needs room for the old table beside the new.
type sparseBitmap struct {
	pages [][]uint64
	// spare is the page that the last doubling left over.
	spare []uint64
	// A block has 1<<blockShift bits, and a page has 1<<pageShift slots.
	blockShift, pageShift int
}

// maxPageShift makes a page large enough that all fill alike.
const maxPageShift = 18

// newSparseBitmap returns a table of 1<<shift slots for so many words, which is below 2⁶³.
func newSparseBitmap(words uint64, shift int) sparseBitmap {
	s := sparseBitmap{blockShift: 5, pageShift: min(shift, maxPageShift)}
	for bits.Len64(words)-s.blockShift+1<<s.blockShift > 64 { // a block's number must leave room for it
		s.blockShift--
	}
	s.pages = newPages(1<<(shift-s.pageShift), s.pageShift)
	return s
}

// newPages allocates pages together, so that the system can back nearly all of them with huge pages of memory.
func newPages(count, pageShift int) [][]uint64 {
	return slices.Collect(slices.Chunk(alloc.Make[uint64](count<<pageShift), 1<<pageShift))
}

func (s *sparseBitmap) slots() int { return len(s.pages) << s.pageShift }

// hashShift turns a hash into the number of a slot, counted through all pages.
func (s *sparseBitmap) hashShift() int { return bits.LeadingZeros64(uint64(s.slots()-1)) & 63 }

// double doubles the slots. It reads and writes them nearly in order. No worker may add meanwhile.
func (s *sparseBitmap) double() {
	old := s.pages
	if s.pageShift < maxPageShift {
		s.pageShift++
		s.pages = newPages(1, s.pageShift)
		s.moveFrom(old[0])
		return
	}
	var free [][]uint64
	if s.spare == nil {
		free = newPages(len(old)+1, s.pageShift)
	} else {
		free = append(newPages(len(old), s.pageShift), s.spare)
	}
	s.pages = make([][]uint64, 2*len(old))
	for i, page := range old {
		free = free[copy(s.pages[2*i:2*i+2], free):]
		s.moveFrom(page)
		clear(page)
		free = append(free, page)
	}
	s.spare = free[0]
}

// moveFrom inserts the slots of a page that is no longer part of the table, and leaves that in disorder.
func (s *sparseBitmap) moveFrom(page []uint64) {
	shift, pageShift, width, mask, filled := s.hashShift(), s.pageShift&63, 1<<s.blockShift&63, uint64(1)<<s.pageShift-1, 0
	for _, slot := range page {
		page[filled] = slot
		filled += int(kernel.BitOf(slot != 0))
	}
	for _, slot := range page[:filled] {
		home := kernel.HashWord(slot>>width) >> shift
		to, try := s.pages[home>>pageShift], uint64(0)
		for to[probe(home, try)&mask] != 0 {
			try++
		}
		to[probe(home, try)&mask] = slot
	}
}

// probe returns the slots to try, in turn. They go round the eight of one cache line before the next, since only the first
// line has been fetched ahead: from 13 they are 13, 14, 15, 8, 9, 10, 11, 12, 21, 22 and so on.
func probe(home, try uint64) uint64 { return home&^7 + try&^7 + (home+try)&7 }

//go:noinline
func readSlots(slots, numbers []uint64, pages [][]uint64, pageShift int) {
	slots, pageShift = slots[:len(numbers)], pageShift&63
	mask := uint64(1)<<pageShift - 1
	for i, at := range numbers {
		slots[i] = atomic.LoadUint64(&pages[at>>pageShift][at&mask])
	}
}

// addToSparse adds to a sparse bitmap that has ample free slots, and returns how many it filled.
func (w *Writer) addToSparse(s *sparseBitmap) (filled int) {
	pages, shift, pageShift, blockShift := s.pages, s.hashShift(), s.pageShift&63, s.blockShift&63
	mask, width, inBlock := uint64(1)<<pageShift-1, uint64(1)<<blockShift&63, uint64(1)<<blockShift-1
	var homes, firsts [cacheGroup]uint64
	var absent [cacheGroup]uint32
	rows, n := w.rows[:len(w.keys)], 0
	for lo := 0; lo < len(w.keys); lo += cacheGroup {
		keys, unknown := w.keys[lo:min(lo+cacheGroup, len(w.keys))], uint(0)
		for i, key := range keys {
			homes[uint(i)%cacheGroup] = kernel.HashWord(key>>blockShift) >> shift
		}
		readSlots(firsts[:], homes[:len(keys)], pages, pageShift)
		// Most words are repeats, and in their block's first slot. This drops those, with no branch.
		for i, key := range keys {
			slot := firsts[uint(i)%cacheGroup]
			absent[unknown%cacheGroup] = uint32(i)
			unknown += uint(1 - uint64(kernel.BitOf(slot>>width == key>>blockShift))&(slot>>(key&inBlock&63)))
		}
		for _, i := range absent[:unknown] {
			block, bit, home := keys[i]>>blockShift, uint64(1)<<(keys[i]&inBlock&63), homes[i%cacheGroup]
			for page, try := pages[home>>pageShift], uint64(0); ; {
				at := &page[probe(home, try)&mask]
				slot := atomic.LoadUint64(at)
				if slot != 0 && slot>>width != block {
					try++
					continue
				}
				if slot&bit != 0 {
					break
				}
				if atomic.CompareAndSwapUint64(at, slot, block<<width|slot|bit) {
					rows[n], n, filled = uint32(lo)+i, n+1, filled+int(kernel.BitOf(slot == 0))
					break
				}
			}
		}
	}
	w.rows = rows[:n]
	return filled
}
