package facts

import (
	"math"
	"slices"
	"sync"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/group"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// best keeps the best value of each group of rows that agree on all other fields. A row that improves on it waits until the
// round ends. The last such row of each group then becomes a fact, and supersedes the group's earlier one.
//
// With the least cost for each place, a round that is offered (a, 7), (b, 4), (a, 9) and (a, 5) has the improvements (a, 7),
// (b, 4) and (a, 5), and adds the last two.
type best struct {
	Best
	relation *Relation
	// deriving is set once the stated rows have been added, which only set the values to beat.
	deriving bool

	// mu guards the rest.
	mu sync.Mutex
	// table is nil if there is no other field, and so one group.
	table *group.Table
	keys  []*column.Vector
	// scores holds each group's order code, inverted for Max so that less is better.
	scores []uint64
	groups []groupState
	// unscored holds the values that have the worst score, which must be compared one by one: nulls, and all wide values.
	unscored *column.Vector

	// improvements holds the rows that have improved a group in this round, and owners those groups. The ends of runs are
	// positions in it.
	improvements *column.Batch
	owners       []uint32
	runs         []Run

	superseded []bool
	held       memory.Reservation
}

const worstScore = math.MaxUint64

// groupState holds three positions, each column.None if there is none: of the group's fact, of its latest improvement in this
// round, and of its value in unscored.
type groupState struct{ fact, improvement, unscored uint32 }

func newBest(r *Relation, keep Best, budget *memory.Budget) *best {
	b := &best{
		Best: keep, relation: r, unscored: column.New(r.types[keep.Field], 0), improvements: column.EmptyBatch(r.types),
		held: memory.Reservation{Budget: budget},
	}
	if others := slices.Delete(slices.Clone(r.types), keep.Field, keep.Field+1); len(others) > 0 {
		b.table = group.NewTable(others, budget)
	}
	return b
}

func (b *best) add(w *Writer, batch *column.Batch) (improved bool, err error) {
	values := batch.Columns[b.Field]
	w.codes, w.rows = column.Resize(w.codes, batch.Len), column.Resize(w.rows, batch.Len)
	b.score(w.codes, values)
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.findGroups(batch, w.rows); err != nil {
		return false, err
	}
	// The rows that may be better, in a loop with no branch, so that its cache misses overlap.
	groups, scores, n := w.rows, b.scores, 0
	w.keys = column.Resize(w.keys, batch.Len)
	for i, g := range groups {
		w.keys[n] = uint64(g)<<32 | uint64(i)
		n += int(kernel.BitOf(w.codes[i] < scores[g]) | kernel.BitOf(scores[g] == worstScore))
	}
	w.rows = w.rows[:0]
	for _, pair := range w.keys[:n] {
		g, row := uint32(pair>>32), uint32(pair)
		if score := w.codes[row]; score < scores[g] {
			scores[g] = score
		} else if scores[g] != worstScore || !b.improveUnscored(&b.groups[g], values, row) {
			continue
		}
		if b.deriving {
			b.groups[g].improvement, b.owners, w.rows = uint32(len(b.owners)), alloc.Append(b.owners, g), append(w.rows, row)
		}
	}
	b.improvements.AppendRows(batch, w.rows)
	return len(w.rows) > 0, b.reserve()
}

func (b *best) score(scores []uint64, values *column.Vector) {
	coded := kernel.OrderCodes(scores, values)
	if b.Max {
		for i := range scores {
			scores[i] = ^scores[i]
		}
	}
	for i := 0; i < len(scores) && (!coded || values.Nulls != nil); i++ {
		if !coded || values.Nulls[i] {
			scores[i] = worstScore
		}
	}
}

func (b *best) findGroups(batch *column.Batch, groups []uint32) error {
	count := 1
	if b.table == nil {
		clear(groups)
	} else {
		b.keys = append(append(b.keys[:0], batch.Columns[:b.Field]...), batch.Columns[b.Field+1:]...)
		if err := b.table.Insert(b.keys, groups); err != nil {
			return err
		}
		count = b.table.Len()
	}
	for len(b.scores) < count {
		b.scores, b.groups = alloc.Append(b.scores, worstScore), alloc.Append(b.groups, groupState{column.None, column.None, column.None})
	}
	return nil
}

// improveUnscored makes a value with the worst score that of a group which has no better score, if it is an improvement.
func (b *best) improveUnscored(g *groupState, values *column.Vector, row uint32) bool {
	if g.unscored != column.None {
		if values.IsNull(int(row)) {
			return false
		}
		if !b.unscored.IsNull(int(g.unscored)) {
			if order := kernel.CompareRows(values, int(row), b.unscored, int(g.unscored)); order == 0 || (order > 0) != b.Max {
				return false
			}
		}
	}
	g.unscored = uint32(b.unscored.Len)
	b.unscored.AppendRows(values, []uint32{row})
	return true
}

func (b *best) reserve() error {
	const groupBytes = 20
	return b.held.Resize(groupBytes*int64(cap(b.groups)) + 4*int64(cap(b.owners)) + int64(cap(b.superseded)) +
		footprint(b.improvements) + b.unscored.Footprint())
}

func (b *best) endRule(rule, round int) { b.runs = append(b.runs, Run{len(b.owners), rule, round}) }

func (b *best) endRound() error {
	lo := 0
	for _, run := range b.runs {
		last := b.owners[lo:lo] // it overwrites only what has been read
		for at := lo; at < run.End; at++ {
			g := &b.groups[b.owners[at]]
			if g.improvement != uint32(at) {
				continue
			}
			if g.fact != column.None {
				b.superseded[g.fact] = true
			}
			g.fact, b.superseded, last = uint32(len(b.superseded)), alloc.Append(b.superseded, false), append(last, uint32(at))
		}
		if err := b.relation.append(b.improvements, last); err != nil {
			return err
		}
		b.relation.endRun(run.Rule, run.Round)
		lo = run.End
	}
	b.runs, b.owners = b.runs[:0], b.owners[:0]
	clearBatch(b.improvements)
	return b.reserve()
}

// survivors renumbers runs for the facts that have not been superseded, and counts those.
func (b *best) survivors(runs []Run) (kept []Run, count int) {
	lo := 0
	for _, run := range runs {
		before := count
		for _, superseded := range b.superseded[lo:run.End] {
			count += int(kernel.BitOf(!superseded))
		}
		if lo = run.End; count > before {
			kept = append(kept, Run{count, run.Rule, run.Round})
		}
	}
	return kept, count
}

func (b *best) release() {
	if b.table != nil {
		b.table.Release()
	}
	b.table, b.keys, b.scores, b.groups, b.unscored, b.improvements, b.owners = nil, nil, nil, nil, nil, nil, nil
	b.held.Release()
}
