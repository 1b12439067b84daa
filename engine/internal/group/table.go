// Package group assigns consecutive numbers to the distinct keys of rows, for aggregation and joins.
//
// A Table uses the cheapest of three methods that the keys allow: detecting runs in sorted input (sorted.go), a perfect
// hash for small key ranges (perfect_hash.go), or a hash table (hashed.go).
package group

import (
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// maxGroups keeps the top bit of a group number free for the pending flag.
const maxGroups = 1<<31 - 2

// Table numbers distinct keys from 0, in the order in which they are first seen. Nulls are equal to each other, as are
// all NaNs and both zeros. Only one worker may use a Table until Seal is called.
type Table struct {
	keys []*column.Vector
	len  int
	// hashes and slots may lack the latest groups: those added without hashing are hashed only on demand.
	hashes  []uint64
	slots   []uint64
	perfect perfectHash
	sorted  bool
	// overcommit is set by AllowOvercommit.
	overcommit bool

	scratch Scratch
	memory  memory.Reservation
}

// Scratch holds one worker's buffers for look-ups. The zero value is ready to use.
type Scratch struct {
	hashers []kernel.Hasher
	hashes  []uint64
	// newRows lists the rows of the batch that start a group. inTable pairs rows with the existing groups that they
	// seem to match, and inBatch pairs rows with the new rows that they seem to match.
	newRows          []uint32
	inTable, inBatch candidates
	// prefetched keeps the compiler from removing the loads that prefetch slots.
	prefetched uint64
}

// NewTable makes a table for keys of one or more columns. Its memory is reserved in budget.
func NewTable(types []*column.Type, budget *memory.Budget) *Table {
	t := &Table{perfect: newPerfectHash(types), sorted: canBeSorted(types), memory: memory.Reservation{Budget: budget}}
	for _, typ := range types {
		t.keys = append(t.keys, column.New(typ, 0))
	}
	return t
}

// Len is the number of groups.
func (t *Table) Len() int { return t.len }

// Keys returns the key columns as flat vectors, with one row per group. They are valid until the next Insert.
func (t *Table) Keys() []*column.Vector { return t.keys }

// Size returns the table's memory use in bytes.
func (t *Table) Size() int64 {
	size := 8*int64(cap(t.hashes)+cap(t.slots)) + 4*int64(cap(t.perfect.entries))
	for _, key := range t.keys {
		size += key.Footprint()
	}
	for i := range t.scratch.hashers {
		size += t.scratch.hashers[i].Size()
	}
	return size
}

// Release returns the table's reserved memory to the budget.
func (t *Table) Release() { t.memory.Release() }

// AllowOvercommit lets the table exceed the budget instead of failing. It is for a caller that checks free memory
// between inserts and then spills, which a failed Insert would make impossible.
func (t *Table) AllowOvercommit() { t.overcommit = true }

// reserve sets the reservation to the table's current size plus more bytes.
func (t *Table) reserve(more int) error {
	size := t.Size() + int64(more)
	err := t.memory.Resize(size)
	if err == nil || !t.overcommit {
		return err
	}
	t.memory.Force(size)
	return nil
}

// Insert writes the group number of each row of keys to groups, and adds the keys that are new. After an error the
// table must not be used.
func (t *Table) Insert(keys []*column.Vector, groups []uint32) error {
	groups = groups[:keys[0].Len]
	if t.len+len(groups) > maxGroups {
		return fault.New(fault.Execution, "there are more than %d groups", maxGroups-len(groups))
	}
	if t.sorted && t.insertSorted(keys, groups) {
		return t.reserve(0)
	}
	before, insert := t.len, t.insertHashed
	if t.encodeOrRebuild(keys, groups) {
		insert = t.insertPerfect
	}
	if err := insert(keys, groups); err != nil || t.len == before {
		return err
	}
	return t.reserve(0)
}

// addGroups appends the given rows of keys as new groups.
func (t *Table) addGroups(keys []*column.Vector, rows []uint32) {
	for i, key := range keys {
		// Reserve memory before a key column doubles. The error can be ignored, since Insert ends by reserving the
		// exact size.
		if kept := t.keys[i]; t.len > 0 && len(kept.Data)/t.len*len(rows) > cap(kept.Data)-len(kept.Data) {
			_ = t.reserve(2 * cap(kept.Data))
		}
		t.keys[i].AppendRows(key, rows)
	}
	t.len += len(rows)
}

// Hashes returns the kernel.Hasher hash of each group's key. A caller that partitions by it should use bits 24 to 31,
// since the table chooses slots by the high bits.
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
	if 2*t.len < len(t.slots) {
		t.rehash(at)
	} else {
		t.slots = t.slots[:0] // the slots lack these groups, so force a rehash
	}
	return t.hashes, nil
}

// Seal prepares the table for Find. Call it again after any later Insert; it then indexes only the new groups.
func (t *Table) Seal() error { return t.growSlots(0) }

// Find writes the group number of each row of keys to groups, or column.None if the key is absent. Workers may call it
// concurrently on a sealed table, each with its own Scratch.
func (t *Table) Find(keys []*column.Vector, groups []uint32, s *Scratch) {
	groups = groups[:keys[0].Len]
	if p := &t.perfect; p.exact && p.encode(keys, groups) {
		for i, code := range groups {
			groups[i] = p.entries[code] - 1
		}
		return
	}
	t.findHashed(keys, groups, s)
}
