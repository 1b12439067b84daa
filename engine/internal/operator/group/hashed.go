package group

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// A slot is 0, or the low half of a hash, its salt, above a group's number plus one. The search for a key starts at
// the slot that the high bits of its hash name, and at most half the slots are in use.

// cachedSlots is how many slots fit the second-level cache.
const cachedSlots = 1 << 15

// pairs lists rows, each with another that it should equal.
type pairs struct{ rows, others []uint32 }

func (p *pairs) reset() { p.rows, p.others = p.rows[:0], p.others[:0] }

func (p *pairs) add(row int, other uint32) {
	p.rows, p.others = append(p.rows, uint32(row)), append(p.others, other)
}

func (p *pairs) equal(keys, others []*column.Vector) bool {
	for i, key := range keys {
		if kernel.FirstUnequal(key, p.rows, others[i], p.others) >= 0 {
			return false
		}
	}
	return true
}

func shiftFor(slots []uint64) int { return bits.LeadingZeros64(uint64(len(slots) - 1)) }

// seek gives the first slot, from at onwards, that is free or has the hash's salt.
func seek(slots []uint64, at, hash uint64) uint64 {
	for mask := uint64(len(slots) - 1); ; at++ {
		if slot := slots[at&mask]; slot == 0 || uint32(slot>>32) == uint32(hash) {
			return at & mask
		}
	}
}

// makeRoom gives every group a slot, and leaves room for more.
func (t *Table) makeRoom(more int) error {
	if _, err := t.Hashes(); err != nil || 2*(t.len+more) < len(t.slots) {
		return err
	}
	size := 2 << bits.Len(uint(t.len+more))
	if err := t.reserve(8 * size); err != nil {
		return err
	}
	t.slots = make([]uint64, size)
	t.placeAll()
	return t.reserve(0)
}

// placeAll fills empty slots from the groups' hashes.
func (t *Table) placeAll() {
	slots, shift, mask := t.slots, shiftFor(t.slots)&63, uint64(len(t.slots)-1)
	for group, hash := range t.hashes {
		at := hash >> shift
		for slots[at] != 0 {
			at = (at + 1) & mask
		}
		slots[at] = hash<<32 | uint64(group+1)
	}
}

// hash hashes keys, and loads their first slots in a loop without branches, so that the cache misses overlap.
func (s *Scratch) hash(keys []*column.Vector, slots []uint64) []uint64 {
	s.hashers, s.hashes = column.Resize(s.hashers, len(keys)), column.Resize(s.hashes, keys[0].Len)
	for i, key := range keys {
		s.hashers[i].Hash(s.hashes, key, i == 0)
	}
	if len(slots) > cachedSlots {
		shift, touched := shiftFor(slots)&63, uint64(0)
		for _, hash := range s.hashes {
			touched += slots[hash>>shift]
		}
		s.touched = touched
	}
	return s.hashes
}

func (t *Table) insertHashed(keys []*column.Vector, groups []uint32) error {
	if err := t.makeRoom(len(groups)); err != nil {
		return err
	}
	t.insertWith(t.scratch.hash(keys, t.slots), keys, groups)
	return nil
}

// insertWith trusts the salts, and then checks the keys a column at a time. In the rare batch where that fails, it
// starts again and checks as it goes.
func (t *Table) insertWith(hashes []uint64, keys []*column.Vector, groups []uint32) {
	s, slots, shift, base := &t.scratch, t.slots, shiftFor(t.slots)&63, uint32(t.len)
	s.old.reset()
	s.recent.reset()
	fresh := s.fresh[:0]
	for i, hash := range hashes {
		at := seek(slots, hash>>shift, hash)
		group := uint32(slots[at]) - 1
		switch {
		case group < base:
			s.old.add(i, group)
		case group == column.None:
			group = base + uint32(len(fresh))
			slots[at], fresh = hash<<32|uint64(group+1), append(fresh, uint32(i))
		default:
			s.recent.add(i, fresh[group-base])
		}
		groups[i] = group
	}
	if s.fresh = fresh; s.old.equal(keys, t.keys) && s.recent.equal(keys, keys) {
		t.hashes = column.Extend(t.hashes, len(fresh))
		for i, row := range fresh {
			t.hashes[t.len+i] = hashes[row]
		}
		t.add(keys, fresh)
		return
	}
	for _, row := range slices.Backward(fresh) {
		slots[seek(slots, hashes[row]>>shift, hashes[row])] = 0
	}
	for i, hash := range hashes {
		at := t.locate(keys, i, hash)
		if slots[at] == 0 {
			t.add(keys, []uint32{uint32(i)})
			slots[at], t.hashes = hash<<32|uint64(t.len), append(t.hashes, hash)
		}
		groups[i] = uint32(slots[at]) - 1
	}
}

// locate gives the slot of a row's key, or the free one where it belongs.
func (t *Table) locate(keys []*column.Vector, row int, hash uint64) uint64 {
	for at := hash >> shiftFor(t.slots); ; at++ {
		if at = seek(t.slots, at, hash); t.slots[at] == 0 || t.holds(int(uint32(t.slots[at]))-1, keys, row) {
			return at
		}
	}
}

func (t *Table) holds(group int, keys []*column.Vector, row int) bool {
	for i, key := range keys {
		if kernel.CompareRows(key, row, t.keys[i], group) != 0 {
			return false
		}
	}
	return true
}

func (t *Table) findHashed(keys []*column.Vector, groups []uint32, s *Scratch) {
	hashes, slots, shift := s.hash(keys, t.slots), t.slots, shiftFor(t.slots)&63
	s.old.reset()
	for i, hash := range hashes {
		if groups[i] = uint32(slots[seek(slots, hash>>shift, hash)]) - 1; groups[i] != column.None {
			s.old.add(i, groups[i])
		}
	}
	if !s.old.equal(keys, t.keys) {
		for _, row := range s.old.rows {
			groups[row] = uint32(slots[t.locate(keys, int(row), hashes[row])]) - 1
		}
	}
}
