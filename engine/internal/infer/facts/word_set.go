package facts

import (
	"math/bits"
	"sync/atomic"

	"grism/engine/internal/alloc"
	"grism/engine/internal/kernel"
)

// setBits and addToSparse add w.keys to a set of words that several workers share, and set w.rows to the positions of the
// words that were new.

// cacheGroup is how many words are looked up at a time. A first loop with no branch lets their cache misses overlap, and a
// second finds them still in the first-level cache.
const cacheGroup = 256

func (w *Writer) setBits(bitmap []atomic.Uint64) {
	var unset [cacheGroup]uint32
	keys, rows, n := w.keys, w.rows[:len(w.keys)], 0
	for lo := 0; lo < len(keys); lo += cacheGroup {
		count := uint(0)
		for i, key := range keys[lo:min(lo+cacheGroup, len(keys))] {
			unset[count%cacheGroup] = uint32(lo + i)
			count += uint(^bitmap[key/64].Load() >> (key % 64) & 1)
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
// The high bits of a block's hash choose a page and a slot, and linear probing stays within that page. The table doubles by
// splitting each page in two and reusing its memory, so it never needs room for the old table beside the new.
type sparseBitmap struct {
	pages [][]uint64
	// A block has 1<<blockShift bits, and a page has 1<<pageShift slots.
	blockShift, pageShift int
}

// maxPageShift makes a page large enough for huge pages of memory, and for all pages to fill alike.
const maxPageShift = 19

// newSparseBitmap returns a table of 1<<shift slots for so many words, which is below 2⁶³.
func newSparseBitmap(words uint64, shift int) sparseBitmap {
	s := sparseBitmap{blockShift: 5, pageShift: min(shift, maxPageShift)}
	for bits.Len64(words)-s.blockShift+1<<s.blockShift > 64 { // a block's number must leave room for it
		s.blockShift--
	}
	for range 1 << (shift - s.pageShift) {
		s.pages = append(s.pages, alloc.Make[uint64](1<<s.pageShift))
	}
	return s
}

func (s *sparseBitmap) slots() int { return len(s.pages) << s.pageShift }

// hashShift turns a hash into the number of a slot, counted through all pages.
func (s *sparseBitmap) hashShift() int { return bits.LeadingZeros64(uint64(s.slots()-1)) & 63 }

// double doubles the slots. It reads and writes them nearly in order. No worker may add meanwhile.
func (s *sparseBitmap) double() {
	old, parts := s.pages, 2
	if s.pageShift < maxPageShift {
		s.pageShift, parts = s.pageShift+1, 1
	}
	s.pages = make([][]uint64, parts*len(old))
	shift, pageShift, width, mask := s.hashShift(), s.pageShift&63, 1<<s.blockShift&63, uint64(1)<<s.pageShift-1
	var spare []uint64
	for i, page := range old {
		for j := range parts {
			if s.pages[i*parts+j], spare = spare, nil; s.pages[i*parts+j] == nil {
				s.pages[i*parts+j] = alloc.Make[uint64](1 << s.pageShift)
			}
		}
		filled := 0
		for _, slot := range page {
			page[filled] = slot
			filled += int(kernel.BitOf(slot != 0))
		}
		for _, slot := range page[:filled] {
			at := kernel.HashWord(slot>>width) >> shift
			to := s.pages[at>>pageShift]
			for to[at&mask] != 0 {
				at++
			}
			to[at&mask] = slot
		}
		if spare = page; i+1 < len(old) {
			clear(spare)
		}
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
		for i, at := range homes[:len(keys)] { // a short loop, so that many cache misses overlap
			firsts[i] = atomic.LoadUint64(&pages[at>>pageShift][at&mask])
		}
		// Most words are repeats, and in their block's first slot. This drops those, with no branch.
		for i, key := range keys {
			slot := firsts[uint(i)%cacheGroup]
			absent[unknown%cacheGroup] = uint32(i)
			unknown += uint(1 - uint64(kernel.BitOf(slot>>width == key>>blockShift))&(slot>>(key&inBlock&63)))
		}
		for _, i := range absent[:unknown] {
			block, bit, at := keys[i]>>blockShift, uint64(1)<<(keys[i]&inBlock&63), homes[i%cacheGroup]
			for page := pages[at>>pageShift]; ; {
				slot := atomic.LoadUint64(&page[at&mask])
				if slot != 0 && slot>>width != block {
					at++
					continue
				}
				if slot&bit != 0 {
					break
				}
				if atomic.CompareAndSwapUint64(&page[at&mask], slot, block<<width|slot|bit) {
					rows[n], n, filled = uint32(lo)+i, n+1, filled+int(kernel.BitOf(slot == 0))
					break
				}
			}
		}
	}
	w.rows = rows[:n]
	return filled
}
