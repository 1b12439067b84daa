package group

import (
	"math/bits"
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// This file is the general index of a Table: open addressing with linear probing, at most half full.
//
// An empty slot is 0. Any other holds the low 32 bits of a key's hash, called the salt, in its high half, and the group
// number plus one in its low half. Probing starts at the slot given by the high bits of the hash. For example, in a
// table of 8 slots the hash 0xA0000000_0000002B starts at slot 5 (binary 101), and for group 3 the slot holds
// 0x0000002B_00000004. Keys are compared only when the salts match.

// cachedSlots is how many slots fit the second-level cache.
const cachedSlots = 1 << 15

// candidates lists matches of salts whose keys have yet to be compared: rows[i] of the batch with others[i].
type candidates struct{ rows, others []uint32 }

func (c *candidates) reset() { c.rows, c.others = c.rows[:0], c.others[:0] }

func (c *candidates) add(row int, other uint32) {
	c.rows, c.others = append(c.rows, uint32(row)), append(c.others, other)
}

// equal reports whether every candidate is a true match.
func (c *candidates) equal(keys, others []*column.Vector) bool {
	for i, key := range keys {
		if kernel.FirstUnequal(key, c.rows, others[i], c.others) >= 0 {
			return false
		}
	}
	return true
}

// shiftFor returns the right shift that turns a hash into an index of slots, whose length is a power of two.
func shiftFor(slots []uint64) int { return bits.LeadingZeros64(uint64(len(slots) - 1)) }

// probe returns the index of the first slot, starting from at, that is empty or has the same salt as hash.
func probe(slots []uint64, at, hash uint64) uint64 {
	for mask := uint64(len(slots) - 1); ; at++ {
		if slot := slots[at&mask]; slot == 0 || uint32(slot>>32) == uint32(hash) {
			return at & mask
		}
	}
}

// growSlots ensures that every group is in the hash table, and that it has capacity for more new groups.
func (t *Table) growSlots(more int) error {
	if _, err := t.Hashes(); err != nil || 2*(t.len+more) < len(t.slots) {
		return err
	}
	size := 2 << bits.Len(uint(t.len+more))
	if err := t.reserve(8 * size); err != nil {
		return err
	}
	t.slots = alloc.Make[uint64](size)
	t.rehash(0)
	return t.reserve(0)
}

// rehash inserts the groups from first on into t.slots, which must lack them.
func (t *Table) rehash(first int) {
	slots, shift, mask := t.slots, shiftFor(t.slots)&63, uint64(len(t.slots)-1)
	for group, hash := range t.hashes[first:] {
		at := hash >> shift
		for slots[at] != 0 {
			at = (at + 1) & mask
		}
		slots[at] = hash<<32 | uint64(first+group+1)
	}
}

// hash returns the hash of each row of keys. For a large table it also prefetches each row's first slot, in a loop
// without branches so that the cache misses overlap.
func (s *Scratch) hash(keys []*column.Vector, slots []uint64) []uint64 {
	s.hashers, s.hashes = column.Resize(s.hashers, len(keys)), column.Resize(s.hashes, keys[0].Len)
	for i, key := range keys {
		s.hashers[i].Hash(s.hashes, key, i == 0)
	}
	if len(slots) > cachedSlots {
		shift, prefetched := shiftFor(slots)&63, uint64(0)
		for _, hash := range s.hashes {
			prefetched += slots[hash>>shift]
		}
		s.prefetched = prefetched
	}
	return s.hashes
}

func (t *Table) insertHashed(keys []*column.Vector, groups []uint32) error {
	if err := t.growSlots(len(groups)); err != nil {
		return err
	}
	t.insertWith(t.scratch.hash(keys, t.slots), keys, groups)
	return nil
}

// insertWith inserts rows whose hashes are known. It first assumes that equal salts mean equal keys, and then verifies
// all those matches a column at a time. In the rare batch where two different keys share a salt, it undoes the inserts
// and repeats them a row at a time, comparing keys.
func (t *Table) insertWith(hashes []uint64, keys []*column.Vector, groups []uint32) {
	s, slots, shift, base := &t.scratch, t.slots, shiftFor(t.slots)&63, uint32(t.len)
	s.inTable.reset()
	s.inBatch.reset()
	newRows := s.newRows[:0]
	for i, hash := range hashes {
		at := probe(slots, hash>>shift, hash)
		group := uint32(slots[at]) - 1
		switch {
		case group < base:
			s.inTable.add(i, group)
		case group == column.None:
			group = base + uint32(len(newRows))
			slots[at], newRows = hash<<32|uint64(group+1), append(newRows, uint32(i))
		default:
			s.inBatch.add(i, newRows[group-base])
		}
		groups[i] = group
	}
	s.newRows = newRows
	if s.inTable.equal(keys, t.keys) && s.inBatch.equal(keys, keys) {
		t.hashes = column.Extend(t.hashes, len(newRows))
		for i, row := range newRows {
			t.hashes[t.len+i] = hashes[row]
		}
		t.addGroups(keys, newRows)
		return
	}
	for _, row := range slices.Backward(newRows) {
		slots[probe(slots, hashes[row]>>shift, hashes[row])] = 0
	}
	for i, hash := range hashes {
		at := t.locate(keys, i, hash)
		if slots[at] == 0 {
			t.addGroups(keys, []uint32{uint32(i)})
			slots[at], t.hashes = hash<<32|uint64(t.len), append(t.hashes, hash)
		}
		groups[i] = uint32(slots[at]) - 1
	}
}

// locate returns the index of the slot that holds a row's key, or of the empty slot where it would be inserted.
func (t *Table) locate(keys []*column.Vector, row int, hash uint64) uint64 {
	for at := hash >> shiftFor(t.slots); ; at++ {
		at = probe(t.slots, at, hash)
		if t.slots[at] == 0 || t.keyEquals(int(uint32(t.slots[at]))-1, keys, row) {
			return at
		}
	}
}

func (t *Table) keyEquals(group int, keys []*column.Vector, row int) bool {
	for i, key := range keys {
		if kernel.CompareRows(key, row, t.keys[i], group) != 0 {
			return false
		}
	}
	return true
}

func (t *Table) findHashed(keys []*column.Vector, groups []uint32, s *Scratch) {
	hashes, slots, shift := s.hash(keys, t.slots), t.slots, shiftFor(t.slots)&63
	s.inTable.reset()
	for i, hash := range hashes {
		if groups[i] = uint32(slots[probe(slots, hash>>shift, hash)]) - 1; groups[i] != column.None {
			s.inTable.add(i, groups[i])
		}
	}
	if !s.inTable.equal(keys, t.keys) {
		for _, row := range s.inTable.rows {
			groups[row] = uint32(slots[t.locate(keys, int(row), hashes[row])]) - 1
		}
	}
}
