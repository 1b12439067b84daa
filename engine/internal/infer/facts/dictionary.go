package facts

import (
	"math"
	"slices"
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/group"
	"grism/engine/internal/memory"
)

// dictionary numbers the values of a field that would not pack into a word with the others: text, or large integers such
// as hashed ids. The relation holds the codes. Text is read as a dictionary-encoded vector, so it passes through the joins
// of a rule, and back into the relation, without being copied or hashed.
type dictionary struct {
	// lock is held exclusively to add to table, which is otherwise sealed.
	lock  sync.RWMutex
	table *group.Table
	// values holds the values of the rounds that have ended, by code.
	values *column.Vector
}

var codeType = column.Of(column.Uint32)

// wantsDictionary judges by a field's first values. fields is the number of those that must pack together.
func wantsDictionary(v *column.Vector, fields int) bool {
	if v.Type.Representation() == column.AsInt64 || v.Type.Representation() == column.AsUint64 {
		return fields > 1 && slices.ContainsFunc(column.Values[int64](v), func(x int64) bool { return x > math.MaxInt32 || x < math.MinInt32 })
	}
	return v.Type.IsBytes() || v.Type.Representation() == column.AsInt128
}

func newDictionary(t *column.Type, budget *memory.Budget) (*dictionary, error) {
	d := &dictionary{table: group.NewTable([]*column.Type{t}, budget), values: column.New(t, 0)}
	return d, d.table.Seal()
}

func (d *dictionary) endRound() {
	if all := d.table.Keys()[0]; all.Len > d.values.Len {
		d.values = all.Slice(0, all.Len)
	}
}

// encoder holds one worker's buffers for one dictionary.
type encoder struct {
	out     column.Vector
	scratch group.Scratch
	// missed lists the rows whose codes are not known yet. unknown and found hold their values and codes.
	missed, found []uint32
	unknown       column.Vector
	keys          [1]*column.Vector
	// source is the dictionary of the latest rows, and seen counts the rows that came with it. Once there have been enough to
	// pay for it, known holds the code of each of its entries that has been met, and else column.None.
	source *column.Vector
	seen   int
	known  []uint32
}

// encode returns the codes of v, and adds the values that are new.
func (e *encoder) encode(d *dictionary, v *column.Vector) (*column.Vector, error) {
	e.out.Reset(codeType, v.Len)
	codes := column.Values[uint32](&e.out)
	switch {
	case v.Dict == d.values && v.Nulls == nil:
		copy(codes, v.Codes)
		return &e.out, nil
	case e.remembers(v):
		for i, code := range v.Codes[:v.Len] {
			codes[i] = e.known[code]
		}
		for i, null := range v.Nulls {
			if null {
				codes[i] = column.None
			}
		}
	default:
		e.find(d, v, codes)
	}
	if err := e.insertMissing(d, v, codes); err != nil {
		return nil, err
	}
	for _, row := range e.missed {
		if len(e.known) > 0 && !v.IsNull(int(row)) {
			e.known[v.Codes[row]] = codes[row]
		}
	}
	return &e.out, nil
}

// remembers reports whether known is for the dictionary of v.
func (e *encoder) remembers(v *column.Vector) bool {
	const entriesPerRow = 16 // that can be cleared in the time that one row is looked up
	if v.Dict != e.source {
		e.source, e.seen, e.known = v.Dict, 0, e.known[:0]
	}
	if e.seen += v.Len; v.Dict != nil && len(e.known) == 0 && e.seen*entriesPerRow >= v.Dict.Len {
		e.known = column.Resize(e.known, v.Dict.Len)
		for i := range e.known {
			e.known[i] = column.None
		}
	}
	return len(e.known) > 0
}

func (e *encoder) find(d *dictionary, v *column.Vector, codes []uint32) {
	d.lock.RLock()
	defer d.lock.RUnlock()
	e.keys[0] = v
	d.table.Find(e.keys[:], codes, &e.scratch)
}

// insertMissing replaces each code that is column.None by that of its row's value, and lists those rows in missed.
func (e *encoder) insertMissing(d *dictionary, v *column.Vector, codes []uint32) error {
	e.missed = e.missed[:0]
	for row, code := range codes {
		if code == column.None {
			e.missed = append(e.missed, uint32(row))
		}
	}
	if len(e.missed) == 0 {
		return nil
	}
	e.unknown.Take(v, e.missed)
	e.keys[0], e.found = &e.unknown, column.Resize(e.found, len(e.missed))
	d.lock.Lock()
	defer d.lock.Unlock()
	if err := d.table.Insert(e.keys[:], e.found); err != nil {
		return err
	}
	for i, row := range e.missed {
		codes[row] = e.found[i]
	}
	return d.table.Seal()
}
