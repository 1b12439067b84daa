package facts

import (
	"cmp"
	"math"
	"math/bits"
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
//
// While the other fields pack into few enough words, a group's number is its word. A round's facts then come out in the
// order of those fields, so the next round's joins on them read memory in order.
type best struct {
	Best
	relation *Relation

	// mu guards the rest. table numbers the groups, unless it is nil and packing does.
	mu       sync.Mutex
	keyTypes []*column.Type
	packing  packing
	table    *group.Table
	groups   []groupState
	// unscored holds the values that have the worst score, which must be compared one by one: nulls, and all wide values.
	// unscoredOf holds the position in it of each group's value, plus one.
	unscored   *column.Vector
	unscoredOf []uint32

	// improvements holds the rows that have improved a group in this round. The ends of runs are positions in it.
	improvements *column.Batch
	runs         []Run
	// improved marks their groups, and improvedWords lists the words of it that are not 0.
	improved      []uint64
	improvedWords []uint32
	// winners is a buffer for each run.
	winners [][]uint32

	superseded []bool
	held       memory.Reservation
}

// groupState is a group's best value so far. Its zero value is that of a group with no rows.
type groupState struct {
	// score is the value's order code, inverted for a minimum so that more is better. It is 0 for a value with no code.
	score uint64
	// fact is the number of the group's fact plus one, and improvement the position of its latest improvement.
	fact, improvement uint32
}

const (
	groupBytes = 16
	// Groups are numbered by their words while there are at most so many words for each row, or few anyway.
	wordsPerRow, fewWords = 8, 1 << 20
)

func newBest(r *Relation, keep Best, budget *memory.Budget) *best {
	b := &best{
		Best: keep, relation: r, keyTypes: slices.Delete(slices.Clone(r.types), keep.Field, keep.Field+1),
		unscored: column.New(r.types[keep.Field], 0), improvements: column.EmptyBatch(r.types), held: memory.Reservation{Budget: budget},
	}
	if b.packing = newPacking(b.keyTypes); b.packing == nil {
		b.table = group.NewTable(b.keyTypes, budget)
	}
	return b
}

func (b *best) add(w *Writer, batch *column.Batch) (improved bool, err error) {
	b.score(w, batch)
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.findGroups(w, batch); err != nil {
		return false, err
	}
	if !b.relation.deriving { // stated rows only set the values to beat
		b.improve(w, batch, -1)
		return false, cmp.Or(b.relation.append(batch, w.rows), b.reserve())
	}
	b.improve(w, batch, b.improvements.Len)
	b.improvements.AppendRows(batch, w.rows)
	return len(w.rows) > 0, b.reserve()
}

// score sets w.scores.
func (b *best) score(w *Writer, batch *column.Batch) {
	values := batch.Columns[b.Field]
	w.scores = column.Resize(w.scores, batch.Len)
	if !kernel.OrderCodes(w.scores, values) {
		clear(w.scores)
		return
	}
	if !b.Max {
		for i, code := range w.scores {
			w.scores[i] = math.MaxUint64 - code
		}
	}
	for i, null := range values.Nulls {
		if null {
			w.scores[i] = 0
		}
	}
}

// improve updates the groups in w.keys with w.scores, and sets w.rows to the rows that improved one. Unless first is
// negative, those are the improvements from that position on.
func (b *best) improve(w *Writer, batch *column.Batch, first int) {
	var found [cacheGroup]uint64
	var hopeful [cacheGroup]uint32
	rows, groups, keys, scores, n := column.Resize(w.rows, batch.Len), b.groups, w.keys[:batch.Len], w.scores[:batch.Len], 0
	for lo := 0; lo < len(keys); lo += cacheGroup {
		some, count := keys[lo:min(lo+cacheGroup, len(keys))], uint(0)
		readScores(found[:], some, groups)
		for i, score := range found[:len(some)] {
			hopeful[count%cacheGroup] = uint32(lo + i)
			count += uint(kernel.BitOf(scores[lo+i] > score) | kernel.BitOf(score == 0))
		}
		for _, row := range hopeful[:count] {
			g := &groups[keys[row]]
			if scores[row] > g.score || (g.score == 0 && b.improveUnscored(keys[row], batch.Columns[b.Field], row)) {
				g.score, g.improvement, rows[n], n = scores[row], uint32(first+n), row, n+1
			}
		}
	}
	w.rows = rows[:n]
	if first < 0 {
		return
	}
	for _, row := range w.rows {
		g := keys[row]
		if b.improved[g/64] == 0 {
			b.improvedWords = append(b.improvedWords, uint32(g/64))
		}
		b.improved[g/64] |= 1 << (g % 64)
	}
}

//go:noinline
func readScores(found, keys []uint64, groups []groupState) {
	found = found[:len(keys)]
	for i, g := range keys {
		found[i] = groups[g].score
	}
}

// improveUnscored makes a value with no score that of a group which has none either, if it is an improvement.
func (b *best) improveUnscored(g uint64, values *column.Vector, row uint32) bool {
	b.unscoredOf = padded(b.unscoredOf, len(b.groups))
	if at := int(b.unscoredOf[g]) - 1; at >= 0 {
		if values.IsNull(int(row)) {
			return false
		}
		if order := kernel.CompareRows(values, int(row), b.unscored, at); !b.unscored.IsNull(at) && (order == 0 || (order > 0) != b.Max) {
			return false
		}
	}
	b.unscored.AppendRows(values, []uint32{row})
	b.unscoredOf[g] = uint32(b.unscored.Len)
	return true
}

// padded returns s with zeros added up to a length of n.
func padded[T any](s []T, n int) []T {
	if had := len(s); n > had {
		s = column.Extend(s, n-had)
		clear(s[had:])
	}
	return s
}

func (b *best) reserve() error {
	return b.held.Resize(groupBytes*int64(cap(b.groups)) + 12*int64(cap(b.improved)) + 4*int64(cap(b.unscoredOf)+b.improvements.Len) +
		int64(cap(b.superseded)) + footprint(b.improvements) + b.unscored.Footprint())
}

func (b *best) endRule(rule, round int) {
	b.runs = append(b.runs, Run{b.improvements.Len, rule, round})
}

// endRound makes a fact of each group's last improvement, rule by rule and in the order of the groups.
func (b *best) endRound() error {
	slices.Sort(b.improvedWords)
	b.runs = slices.CompactFunc(b.runs, func(x, y Run) bool { return x.End == y.End })
	b.winners = padded(b.winners, len(b.runs))
	for _, at := range b.improvedWords {
		for word := b.improved[at]; word != 0; word &= word - 1 {
			g, run := at*64+uint32(bits.TrailingZeros64(word)), 0
			for int(b.groups[g].improvement) >= b.runs[run].End {
				run++
			}
			b.winners[run] = alloc.Append(b.winners[run], g)
		}
		b.improved[at] = 0
	}
	for i, run := range b.runs {
		rows, first := b.winners[i], len(b.superseded)
		b.superseded, b.winners[i] = padded(b.superseded, first+len(rows)), rows[:0]
		for j, number := range rows {
			g := &b.groups[number]
			if g.fact > 0 {
				b.superseded[g.fact-1] = true
			}
			g.fact, rows[j] = uint32(first+j+1), g.improvement
		}
		if err := b.relation.append(b.improvements, rows); err != nil {
			return err
		}
		b.relation.endRun(run.Rule, run.Round)
	}
	b.runs, b.improvedWords = b.runs[:0], b.improvedWords[:0]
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

// release frees all but superseded.
func (b *best) release() {
	if b.table != nil {
		b.table.Release()
	}
	b.held.Release()
	*b = best{superseded: b.superseded}
}
