package facts

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// field draws the values of one field. Their range grows with the round, so that sets change their form as they fill.
type field struct {
	t    *column.Type
	draw func(r *rand.Rand, round int) any
}

func integers(kind column.Kind, count func(round int) int64, step int64) field {
	return field{column.Of(kind), func(r *rand.Rand, round int) any { return (r.Int64N(count(round)) - count(round)/3) * step }}
}

var fields = []field{
	integers(column.Int64, func(round int) int64 { return 4 << round }, 1),
	integers(column.Int64, func(round int) int64 { return 3 + int64(round) }, 1_000_003),
	integers(column.Int64, func(round int) int64 { return 1 << (5 * round) }, 1),
	integers(column.Int64, func(int) int64 { return 3 }, math.MaxInt64),
	integers(column.Int8, func(int) int64 { return 150 }, 1),
	integers(column.Int32, func(round int) int64 { return 100_000 * int64(round+1) }, 1),
	{&column.Type{Kind: column.Entity}, func(r *rand.Rand, round int) any { return r.Uint64N(30 << round) }},
	{column.Of(column.Float64), func(r *rand.Rand, _ int) any { return []float64{math.NaN(), math.Inf(-1), 1.5, 0, 2}[r.IntN(5)] }},
	{column.ListOf(column.Of(column.Int8)), func(r *rand.Rand, _ int) any { return []any{r.IntN(3), r.IntN(4)} }},
	{column.Of(column.String), func(r *rand.Rand, round int) any { return fmt.Sprint(r.IntN(5 << round)) }},
}

// model is a plain relation: the best row of each group, by the text of its other fields.
type model struct {
	keep *Best
	rows map[string]modelRow
}

type modelRow struct {
	text        string
	value       *column.Vector
	rule, round int
}

func rowText(b *column.Batch, row, without int) (text string) {
	for i, v := range b.Columns {
		if i != without {
			text += fmt.Sprint(v.Value(row), "|")
		}
	}
	return text
}

func (m *model) add(b *column.Batch, rule, round int) {
	for i := range b.Len {
		row := modelRow{text: rowText(b, i, -1), rule: rule, round: round}
		key := row.text
		if m.keep != nil {
			key, row.value = rowText(b, i, m.keep.Field), b.Columns[m.keep.Field].Slice(i, i+1)
		}
		if old, known := m.rows[key]; !known || (m.keep != nil && m.beats(row.value, old.value)) {
			m.rows[key] = row
		}
	}
}

func (m *model) beats(a, b *column.Vector) bool {
	if a.IsNull(0) || b.IsNull(0) {
		return !a.IsNull(0)
	}
	order := kernel.CompareRows(a, 0, b, 0)
	return order != 0 && (order > 0) == m.keep.Max
}

// derived describes the derived rows, or with a round above 0 only those of that round, in sorted order.
func (m *model) derived(round int) (rows []string) {
	for row := range maps.Values(m.rows) {
		if row.round > 0 && cmp.Or(round, row.round) == row.round {
			rows = append(rows, fmt.Sprint(row.text, row.rule, row.round))
		}
	}
	slices.Sort(rows)
	return rows
}

func describe(b *column.Batch, first int, runs []Run) (rows []string) {
	for i := range b.Len {
		for runs[0].End <= first+i {
			runs = runs[1:]
		}
		rows = append(rows, fmt.Sprint(rowText(b, i, -1), runs[0].Rule, runs[0].Round))
	}
	return rows
}

func randomBatch(r *rand.Rand, chosen []field, round, rows int, nulls bool) *column.Batch {
	b := &column.Batch{Len: rows}
	for _, f := range chosen {
		v := column.New(f.t, 0)
		for range rows {
			if nulls && r.IntN(10) == 0 {
				v.AppendNulls(1)
			} else {
				v.AppendValue(f.draw(r, round))
			}
		}
		b.Columns = append(b.Columns, v)
	}
	return b
}

// TestRelationAgreesWithAMap runs rounds of random rows through several writers at once, and so through every form of set.
func TestRelationAgreesWithAMap(t *testing.T) {
	forms := map[string]bool{}
	for seed := range uint64(120) {
		r := rand.New(rand.NewPCG(seed, 1))
		var chosen []field
		var types []*column.Type
		for range r.IntN(4) {
			f := fields[r.IntN(len(fields))]
			chosen, types = append(chosen, f), append(types, f.t)
		}
		m, batchRows := &model{rows: map[string]modelRow{}}, 1+r.IntN(60)
		if len(chosen) > 0 && seed%2 == 1 {
			m.keep = &Best{Field: r.IntN(len(chosen)), Max: r.IntN(2) == 0}
		}
		if seed < 6 { // enough to fill several chunks
			chosen, types, batchRows = append(chosen, fields[5]), append(types, fields[5].t), 2000
		}
		relation := New(types, m.keep, memory.NewBudget(nil, 0), func() error { return nil })
		offer := func(rule, round int) {
			var wg sync.WaitGroup
			for range 3 {
				b := randomBatch(r, chosen, round, 1+r.IntN(2*batchRows), seed%3 == 0)
				m.add(b, rule, round)
				wg.Go(func() {
					if _, err := relation.NewWriter().Add(b); err != nil {
						t.Error(err)
					}
				})
			}
			wg.Wait()
			forms[formOf(relation)] = true
		}
		offer(0, 0)
		relation.EndStated()
		for round := 1; round <= 6; round++ {
			for rule := range 2 {
				offer(rule, round)
				relation.EndRule(rule, round)
			}
			if _, err := relation.EndRound(); err != nil {
				t.Fatal(err)
			}
			var got []string
			view := column.NewBatch(len(types))
			for lo, hi := relation.Delta(); lo < hi; lo += view.Len {
				relation.View(view, lo, hi)
				got = append(got, describe(view, lo, relation.Runs())...)
			}
			if slices.Sort(got); !slices.Equal(got, m.derived(round)) {
				t.Fatalf("seed %d, round %d: %d new facts, want %d", seed, round, len(got), len(m.derived(round)))
			}
		}
		relation.Seal()
		all, runs := relation.Collect(false)
		if got := slices.Sorted(slices.Values(describe(all, 0, runs))); !slices.Equal(got, m.derived(0)) {
			t.Fatalf("seed %d: %d facts, want %d", seed, len(got), len(m.derived(0)))
		}
	}
	if len(forms) != 5 {
		t.Errorf("only these forms were used: %v", forms)
	}
}

func TestASparseBitmapKeepsItsWordsAsItsPagesSplit(t *testing.T) {
	const words, count = 1 << 40, 1 << 17
	s, w, r := newSparseBitmap(words, maxPageShift), &Writer{rows: make([]uint32, count)}, rand.New(rand.NewPCG(1, 3))
	for range count {
		w.keys = append(w.keys, r.Uint64N(words))
	}
	if w.addToSparse(&s); len(w.rows) != count {
		t.Fatalf("%d of %d words were new", len(w.rows), count)
	}
	for range 3 {
		s.double()
		if w.addToSparse(&s); len(w.rows) > 0 {
			t.Fatalf("%d pages have lost %d words", len(s.pages), len(w.rows))
		}
	}
}

func formOf(r *Relation) string {
	switch {
	case r.best != nil && r.best.table == nil:
		return "best by word"
	case r.best != nil:
		return "best by table"
	case r.set.bitmap != nil:
		return "bitmap"
	case r.set.table == nil:
		return "sparse bitmap"
	}
	return "table"
}

func TestRelationStaysWithinItsBudget(t *testing.T) {
	const limit = 1 << 20
	for _, keep := range []*Best{nil, {Field: 1}} {
		chosen, r := []field{fields[2], fields[5]}, rand.New(rand.NewPCG(1, 2))
		relation := New([]*column.Type{chosen[0].t, chosen[1].t}, keep, memory.NewBudget(nil, limit), func() error { return nil })
		relation.EndStated()
		var err error
		for rows := 0; err == nil && rows*16 < 2*limit; rows += 1000 {
			_, err = relation.NewWriter().Add(randomBatch(r, chosen, 6, 1000, false))
		}
		if fault.KindOf(err) != fault.MemoryLimit {
			t.Errorf("with best %v, rows of twice the limit gave %v", keep, err)
		}
	}
}
