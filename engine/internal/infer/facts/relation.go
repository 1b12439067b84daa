// Package facts holds the facts of one head while rules derive them: a set of rows that grows round by round.
package facts

import (
	"slices"
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// Run says that the facts from the end of the run before, or from 0, up to End were added by one rule in one round.
type Run struct {
	End         int
	Rule, Round int
}

// Relation is the facts of a head. It implements bound.FactSource, and numbers only the derived ones.
//
// Add the stated facts first, and call EndStated. Then, in each round, add each rule's rows and call EndRule, and at last
// call EndRound. Writers may add at the same time; nothing else is concurrent but reading.
type Relation struct {
	// fields holds the types of the rows as they are added and read, and types those of the rows as they are held. A field
	// that has a dictionary is held as its codes. The first rows decide that, so the rest is set by start.
	fields, types []*column.Type
	dictionaries  []*dictionary
	keep          *Best
	start         sync.Once
	startErr      error
	// stopped returns the reason to stop long work, if there is one.
	stopped func() error
	// Exactly one of these decides which rows are facts.
	set  *set
	best *best

	// mu guards chunks, rows and held. The chunks start with the stated rows that matter.
	mu           sync.Mutex
	chunks       []*column.Batch
	rows, stated int
	fullBytes    int64
	held         memory.Reservation

	// deriving is set once the stated rows have been added.
	deriving bool
	runs     []Run
	// The last round added the facts from lo up to hi. settled is chunks as they were then. tail is a copy of those of its
	// facts that are in the last chunk, which the next round appends to while it reads them.
	lo, hi  int
	settled []*column.Batch
	tail    *column.Batch
	view    *column.Batch
}

// Best says that of the rows that agree on all other fields, only the one with the least or greatest Field is a fact.
type Best struct {
	Field int
	Max   bool
}

// New returns an empty relation, whose memory is reserved in budget. keep may be nil.
func New(fields []*column.Type, keep *Best, budget *memory.Budget, stopped func() error) *Relation {
	return &Relation{fields: fields, keep: keep, stopped: stopped, held: memory.Reservation{Budget: budget}}
}

// chooseForm decides how the rows are held, from the first that are added.
func (r *Relation) chooseForm(first *column.Batch) (err error) {
	budget, packed := r.held.Budget, len(r.fields)
	r.types, r.dictionaries = slices.Clone(r.fields), make([]*dictionary, len(r.fields))
	if r.keep != nil {
		packed--
	}
	for i, v := range first.Columns {
		if (r.keep == nil || i != r.keep.Field) && wantsDictionary(v, packed) {
			if r.dictionaries[i], err = newDictionary(r.fields[i], budget); err != nil {
				return err
			}
			r.types[i] = codeType
		}
	}
	r.tail, r.view = column.EmptyBatch(r.types), column.NewBatch(len(r.types))
	if r.keep == nil {
		r.set = newSet(r, budget)
	} else {
		r.best = newBest(r, *r.keep, budget)
	}
	return nil
}

// Writer holds one worker's buffers.
type Writer struct {
	relation            *Relation
	keys, codes, scores []uint64
	rows                []uint32
	fields              []*column.Vector
	encoders            []encoder
	encoded             column.Batch
}

// NewWriter returns a writer for one worker.
func (r *Relation) NewWriter() *Writer {
	return &Writer{relation: r, encoders: make([]encoder, len(r.fields))}
}

// Add offers rows as facts, and reports whether any is new or better.
func (w *Writer) Add(b *column.Batch) (_ bool, err error) {
	r := w.relation
	if r.start.Do(func() { r.startErr = r.chooseForm(b) }); r.startErr != nil {
		return false, r.startErr
	}
	w.encoded.Len, w.encoded.Columns = b.Len, append(w.encoded.Columns[:0], b.Columns...)
	for i, d := range r.dictionaries {
		if d != nil {
			if w.encoded.Columns[i], err = w.encoders[i].encode(d, b.Columns[i]); err != nil {
				return false, err
			}
		}
	}
	if r.best != nil {
		return r.best.add(w, &w.encoded)
	}
	return r.set.add(w, &w.encoded)
}

// EndStated says that the rows so far were stated.
func (r *Relation) EndStated() { r.stated, r.deriving = r.rows, true }

// EndRule says that a rule added the rows since the last call.
func (r *Relation) EndRule(rule, round int) {
	if r.best != nil {
		r.best.endRule(rule, round)
	} else {
		r.endRun(rule, round)
	}
}

func (r *Relation) endRun(rule, round int) {
	const runBytes = 48 // with the slice's spare capacity
	if end := r.rows - r.stated; end > 0 && (len(r.runs) == 0 || end > r.runs[len(r.runs)-1].End) {
		r.runs, r.fullBytes = append(r.runs, Run{end, rule, round}), r.fullBytes+runBytes
	}
}

// EndRound makes the facts of the round the new ones, and returns their number.
func (r *Relation) EndRound() (int, error) {
	if r.tail == nil {
		return 0, nil // no row has been added yet
	}
	for _, d := range r.dictionaries {
		if d != nil {
			d.endRound()
		}
	}
	if r.best != nil {
		if err := r.best.endRound(); err != nil {
			return 0, err
		}
	}
	r.lo, r.hi, r.settled = r.hi, r.rows-r.stated, r.chunks
	clearBatch(r.tail)
	if last := r.rows % chunkRows; r.lo < r.hi && last > 0 {
		r.view.View(r.chunks[len(r.chunks)-1], max(last-(r.hi-r.lo), 0), last)
		r.tail.Append(r.view)
	}
	return r.hi - r.lo, nil
}

// Delta implements bound.FactSource.
func (r *Relation) Delta() (lo, hi int) { return r.lo, r.hi }

// View implements bound.FactSource.
func (r *Relation) View(out *column.Batch, lo, hi int) {
	r.viewHeld(out, lo, hi)
	r.decode(out)
}

// decode replaces the codes in a batch by their values.
func (r *Relation) decode(b *column.Batch) {
	for i, d := range r.dictionaries {
		if d != nil {
			codes := column.Values[uint32](b.Columns[i])
			b.Columns[i].View(b.Columns[i], 0, 0) // so that Refer does not write over the codes
			b.Columns[i].Refer(d.values, codes)
		}
	}
}

// Superseded implements bound.FactSource.
func (r *Relation) Superseded(fact uint32) bool { return r.best != nil && r.best.superseded[fact] }

// AnySuperseded reports whether any fact has been.
func (r *Relation) AnySuperseded() bool {
	return r.best != nil && slices.Contains(r.best.superseded, true)
}

// Runs says which rule and round added each derived fact of the rounds that have ended, superseded ones included.
func (r *Relation) Runs() []Run {
	n := len(r.runs)
	for n > 0 && r.runs[n-1].End > r.hi {
		n--
	}
	return r.runs[:n]
}

// Seal frees all that only adding needs.
func (r *Relation) Seal() {
	r.stopped = nil
	if r.best != nil {
		r.best.release()
	} else if r.set != nil {
		r.set.release()
	}
	for _, d := range r.dictionaries {
		if d != nil {
			d.table = nil
		}
	}
}

// Collect returns a copy of the derived facts of the rounds that have ended, and its runs. Only with history does it
// include those that were superseded. Text may be dictionary-encoded.
func (r *Relation) Collect(history bool) (*column.Batch, []Run) {
	if r.hi == 0 {
		return column.EmptyBatch(r.fields), nil
	}
	all, view, runs, count := column.EmptyBatch(r.types), column.NewBatch(len(r.types)), r.Runs(), r.hi
	history = history || !r.AnySuperseded()
	if !history {
		runs, count = r.best.survivors(runs)
	}
	for _, v := range all.Columns {
		v.Data = column.Make[byte](count * v.Type.Width())[:0]
	}
	var rows []uint32
	for lo := 0; lo < r.hi; lo += view.Len {
		if r.viewHeld(view, lo, r.hi); history {
			all.Append(view)
			continue
		}
		rows = rows[:0]
		for i, superseded := range r.best.superseded[lo : lo+view.Len] {
			if !superseded {
				rows = append(rows, uint32(i))
			}
		}
		all.AppendRows(view, rows)
	}
	r.decode(all)
	return all, runs
}
