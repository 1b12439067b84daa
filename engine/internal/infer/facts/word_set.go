package facts

import (
	"math/bits"
	"sync/atomic"

	"grism/engine/internal/kernel"
)

// The functions here add w.keys to a set of words that several workers share, and set w.rows to the positions of the words
// that were new.

// setBits adds to a bitmap. Its first loop has no branch, so the cache misses overlap.
func (w *Writer) setBits(bitmap []atomic.Uint64) {
	keys, rows, unset, n := w.keys, w.rows[:len(w.keys)], 0, 0
	for i, key := range keys {
		rows[unset] = uint32(i)
		unset += int(^bitmap[key/64].Load() >> (key % 64) & 1)
	}
	for _, row := range rows[:unset] {
		key := keys[row]
		rows[n] = row
		n += int(^bitmap[key/64].Or(1<<(key%64)) >> (key % 64) & 1)
	}
	w.rows = rows[:n]
}

// sparseBitmap is a hash table, with linear probing, of the blocks of a bitmap that have any bit set. A slot holds a block's
// number in its high bits and the block itself in the rest, so words that are close share a slot.
//
// With blocks of 32 bits, the words 65 and 67 are bits 1 and 3 of block 2, and their slot is 2<<32 | 0b1010.
type sparseBitmap struct {
	slots []atomic.Uint64
	// A block has 1<<blockShift bits.
	blockShift int
}

// blockShiftFor returns the largest blocks whose numbers leave room for them in a slot. words is below 2⁶³.
func blockShiftFor(words uint64) (shift int) {
	for shift = 5; bits.Len64(words)-shift+1<<shift > 64; {
		shift--
	}
	return shift
}

// addToSparse adds to a sparse bitmap that has a free slot for each key, and returns how many slots it filled.
func (w *Writer) addToSparse(s sparseBitmap) (filled int) {
	const group = 512 // words, whose slots stay in the first-level cache between the loops
	slots, mask, n := s.slots, uint64(len(s.slots)-1), 0
	shift, blockShift := bits.LeadingZeros64(mask)&63, s.blockShift&63
	width, inBlock := uint64(1)<<blockShift&63, uint64(1)<<blockShift-1
	var homes [group]uint64
	var absent [group]uint32
	rows := w.rows[:len(w.keys)]
	for lo := 0; lo < len(w.keys); lo += group {
		// Most words are repeats, and in their block's first slot. This loop drops those, with no branch.
		keys, unknown := w.keys[lo:min(lo+group, len(w.keys))], 0
		for i, key := range keys {
			block := key >> blockShift
			at := kernel.HashWord(block) >> shift
			slot := slots[at].Load()
			homes[unknown%group], absent[unknown%group] = at, uint32(i)
			unknown += int(1 - uint64(kernel.BitOf(slot>>width == block))&(slot>>(key&inBlock&63)))
		}
		for j, i := range absent[:unknown] {
			block, bit := keys[i]>>blockShift, uint64(1)<<(keys[i]&inBlock&63)
			for at := homes[j]; ; {
				slot := slots[at].Load()
				if slot != 0 && slot>>width != block {
					at = (at + 1) & mask
					continue
				}
				if slot&bit != 0 {
					break
				}
				if slots[at].CompareAndSwap(slot, block<<width|slot|bit) {
					rows[n], n, filled = uint32(lo)+i, n+1, filled+int(kernel.BitOf(slot == 0))
					break
				}
			}
		}
	}
	w.rows = rows[:n]
	return filled
}
