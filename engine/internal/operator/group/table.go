// Package group numbers the distinct keys of rows.
package group

import (
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// maxGroups keeps the top bit of a group's number free for the memo.
const maxGroups = 1<<31 - 2

// Table gives each distinct key a number, counting from 0 in the order in which they are first seen. Nulls are equal,
// as are all NaNs and both zeros. It belongs to one worker until it is sealed.
type Table struct {
	keys []*column.Vector
	len  int
	// hashes and slots cover the first groups; those that the memo added are hashed only when that is needed.
	hashes []uint64
	slots  []uint64
	memo   memo
	rising bool
	// overdraws is set by Overdraw.
	overdraws bool

	scratch Scratch
	memory  memory.Reservation
}

// Scratch is one worker's space for look-ups. The zero Scratch is ready.
type Scratch struct {
	hashers []kernel.Hasher
	hashes  []uint64
	// fresh lists the rows that start a group; old and recent, those that seem to be in an earlier or a fresh one.
	fresh       []uint32
	old, recent pairs
	// touched receives loads that are made only to fill the cache.
	touched uint64
}

// NewTable makes a table for keys of one or more columns. Its memory is reserved in budget.
func NewTable(types []*column.Type, budget *memory.Budget) *Table {
	t := &Table{memo: newMemo(types), rising: canRise(types), memory: memory.Reservation{Budget: budget}}
	for _, typ := range types {
		t.keys = append(t.keys, column.New(typ, 0))
	}
	return t
}

// Len is the number of groups.
func (t *Table) Len() int { return t.len }

// Keys gives the keys, flat, with a row for each group. They are valid until the next Insert.
func (t *Table) Keys() []*column.Vector { return t.keys }

// Size is the bytes that the table holds.
func (t *Table) Size() int64 {
	size := 8*int64(cap(t.hashes)+cap(t.slots)) + 4*int64(cap(t.memo.groups))
	for _, key := range t.keys {
		size += key.Footprint()
	}
	for i := range t.scratch.hashers {
		size += t.scratch.hashers[i].Size()
	}
	return size
}

// Release gives the table's reservation back.
func (t *Table) Release() { t.memory.Release() }

// Overdraw lets the table grow even in a full budget. It is for an owner that checks the room between inserts and
// spills, for which it needs the table whole.
func (t *Table) Overdraw() { t.overdraws = true }

func (t *Table) reserve(more int) error {
	size := t.Size() + int64(more)
	err := t.memory.Resize(size)
	if err == nil || !t.overdraws {
		return err
	}
	t.memory.Force(size)
	return nil
}

// Insert writes the group of each row of keys, adding those that are new. After an error the table is of no use.
func (t *Table) Insert(keys []*column.Vector, groups []uint32) error {
	groups = groups[:keys[0].Len]
	if t.len+len(groups) > maxGroups {
		return fault.New(fault.Execution, "there are more than %d groups", maxGroups-len(groups))
	}
	if t.rising && t.insertRising(keys, groups) {
		return t.reserve(0)
	}
	before, insert := t.len, t.insertHashed
	if t.encode(keys, groups) {
		insert = t.insertCoded
	}
	if err := insert(keys, groups); err != nil || t.len == before {
		return err
	}
	return t.reserve(0)
}

// add makes a group of each of some rows.
func (t *Table) add(keys []*column.Vector, rows []uint32) {
	for i, key := range keys {
		// A key that is about to double is counted first. Insert ends with the exact figure, and any error.
		if kept := t.keys[i]; t.len > 0 && len(kept.Data)/t.len*len(rows) > cap(kept.Data)-len(kept.Data) {
			_ = t.reserve(2 * cap(kept.Data))
		}
		t.keys[i].AppendRows(key, rows)
	}
	t.len += len(rows)
}

// Hashes gives the hash of each group's key, as kernel.Hasher makes it. Partition by bits 24 to 31: the table places
// keys by the high bits.
func (t *Table) Hashes() ([]uint64, error) {
	at := len(t.hashes)
	if at == t.len {
		return t.hashes, nil
	}
	if err := t.reserve(16 * (t.len - at)); err != nil {
		return nil, err
	}
	t.hashes = column.Extend(t.hashes, t.len-at)
	var hasher kernel.Hasher
	for i, key := range t.keys {
		hasher.Hash(t.hashes[at:], key.Slice(at, t.len), i == 0)
	}
	t.slots = t.slots[:0] // they lack these groups
	return t.hashes, nil
}

// Seal prepares the table for Find. Call it after the last Insert.
func (t *Table) Seal() error { return t.makeRoom(0) }

// Find writes the group of each row of keys, or column.None. Any number of workers may call it at once on a sealed
// table, each with its own scratch.
func (t *Table) Find(keys []*column.Vector, groups []uint32, s *Scratch) {
	groups = groups[:keys[0].Len]
	if m := &t.memo; m.exact && m.encode(keys, groups) {
		for i, code := range groups {
			groups[i] = m.groups[code] - 1
		}
		return
	}
	t.findHashed(keys, groups, s)
}
