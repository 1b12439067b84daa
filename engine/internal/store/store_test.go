package store

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"grism/engine/internal/column"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// size returns a random commit size: usually small, and sometimes large.
func size(r *rand.Rand) int { return r.IntN(1 << r.IntN(9)) }

type entry struct{ role, neighbour, edgeRow uint32 }

func listOf(l *CSR, row uint32) (list []entry) {
	for at, end := l.Range(row); at < end; at++ {
		e := entry{neighbour: l.Neighbours[at]}
		if l.EdgeRows != nil {
			e.edgeRow = l.EdgeRows[at]
		}
		if l.Roles != nil {
			e.role = l.Roles[at]
		}
		list = append(list, e)
	}
	return list
}

func byEntryOrder(a, b entry) int {
	return cmp.Or(cmp.Compare(a.role, b.role), cmp.Compare(a.neighbour, b.neighbour), cmp.Compare(a.edgeRow, b.edgeRow))
}

func checkIndex(t *testing.T, x *Index, model map[uint32][]entry) {
	t.Helper()
	whole, segments, entries := must(x.Merged()), must(x.Segments()), 0
	if whole.Keys != nil || whole.First != 0 || listOf(whole, none) != nil {
		t.Fatalf("the whole index has keys %v and starts at %d", whole.Keys, whole.First)
	}
	for row, want := range model {
		slices.SortFunc(want, byEntryOrder)
		var fromSegments []entry
		for _, l := range segments {
			fromSegments = append(fromSegments, listOf(l, row)...)
		}
		slices.SortFunc(fromSegments, byEntryOrder)
		if got := listOf(whole, row); !slices.Equal(got, want) || !slices.Equal(fromSegments, want) || len(want) > x.Longest {
			t.Fatalf("row %d: whole %v, segments %v, longest %d, want %v", row, got, fromSegments, x.Longest, want)
		}
		entries += len(want)
	}
	if x.Entries != entries || newIndexSegment(whole).entries != entries || len(segments) > bits.Len(uint(entries))+1 {
		t.Fatalf("%d entries in %d segments, want %d entries", x.Entries, len(segments), entries)
	}
}

func TestIndexesMatchAModel(t *testing.T) {
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 1))
		var (
			lists, members, incident *Index
			first                    uint32
			models                   = [3]map[uint32][]entry{{}, {}, {}}
		)
		for range 20 {
			n, span, base, filled := size(r), 1+r.Uint32N(1<<r.IntN(16)), r.Uint32N(2)*3000, r.Float64()
			sources, to, held := make([]uint32, n), make([]uint32, n), slices.Repeat([]uint32{none}, n)
			var roles []uint32
			if seed%2 == 0 {
				roles = make([]uint32, n)
			}
			for i := range n {
				row := first + uint32(i)
				sources[i], to[i] = base+r.Uint32N(span), r.Uint32N(span)
				e := entry{neighbour: to[i], edgeRow: row}
				if roles != nil {
					roles[i] = r.Uint32N(3)
					e.role = roles[i]
				}
				models[0][sources[i]] = append(models[0][sources[i]], e)
				if r.Float64() < filled {
					held[i] = to[i]
					models[1][row] = []entry{{neighbour: to[i]}}
					models[2][to[i]] = append(models[2][to[i]], entry{neighbour: row})
				}
			}
			lists = must(lists.With(must(NewCSR(t.Context(), sources, to, roles, first))))
			members = must(members.With(NewColumnCSR(first, held)))
			incident = must(incident.With(must(Invert(t.Context(), first, held))))
			first += uint32(n + r.IntN(2)*size(r)*8)
			for i, x := range []*Index{lists, members, incident} {
				checkIndex(t, x, models[i])
			}
		}
	}
}

func TestLargeListsAreSorted(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for _, span := range []uint32{1, 3, 5000, 1 << 20} {
		const n = 20_000
		sources, to, roles, model := make([]uint32, n), make([]uint32, n), make([]uint32, n), map[uint32][]entry{}
		for i := range uint32(n) {
			sources[i], to[i], roles[i] = 900+r.Uint32N(span), r.Uint32()>>r.IntN(32), r.Uint32N(3)
			model[sources[i]] = append(model[sources[i]], entry{roles[i], to[i], 5 + i})
		}
		checkIndex(t, must((*Index)(nil).With(must(NewCSR(t.Context(), sources, to, roles, 5)))), model)
	}
}

func TestASmallSegmentIgnoresTheLabelsSize(t *testing.T) {
	l := must(NewCSR(t.Context(), []uint32{4e9, 7}, []uint32{1, 3e9}, nil, 0))
	if len(l.Offsets) != 3 || !slices.Equal(listOf(l, 4e9), []entry{{neighbour: 1}}) {
		t.Fatalf("got %+v", l)
	}
}

func boxed(v *column.Vector) []any {
	values := make([]any, v.Len)
	for i := range values {
		values[i] = v.Value(i)
	}
	return values
}

func TestPropertiesMatchAModel(t *testing.T) {
	integer, text := column.Of(column.Int64), column.Of(column.String)
	for typ, draw := range map[*column.Type]func(*rand.Rand) any{
		integer:                 func(r *rand.Rand) any { return r.Int64N(99) - 50 },
		column.Of(column.Bool):  func(r *rand.Rand) any { return r.IntN(2) == 0 },
		column.DecimalOf(30, 0): func(r *rand.Rand) any { return column.Int128{Lo: r.Uint64()} },
		text:                    func(r *rand.Rand) any { return fmt.Sprint(r.IntN(8)) },
		column.ListOf(text):     func(r *rand.Rand) any { return []any{"a", nil, "b"}[:r.IntN(4)] },
	} {
		for seed := range uint64(10) {
			r := rand.New(rand.NewPCG(seed, 2))
			p, model := &Property{Type: typ}, []any{}
			var dst column.Vector
			for range 25 {
				model = append(model, make([]any, r.IntN(2)*size(r))...)
				values, nulls := make([]any, 1+size(r)), r.IntN(3)
				for i := range values {
					if r.IntN(2) >= nulls {
						values[i] = draw(r)
					}
				}
				p = must(p.With(uint32(len(model)), column.FromValues(typ, values...)))
				model = append(model, values...)
				if len(p.segments) > bits.Len(uint(len(model))) || p.Nullable != slices.Contains(model, nil) {
					t.Fatalf("%s: %d segments for %d rows, nullable %v", typ, len(p.segments), len(model), p.Nullable)
				}
				lo := r.IntN(len(model))
				hi := min(lo+size(r), len(model))
				if err := p.Slice(&dst, uint32(lo), uint32(hi)); err != nil || !reflect.DeepEqual(boxed(&dst), model[lo:hi]) {
					t.Fatalf("%s, seed %d: slice %v, %v, want %v", typ, seed, boxed(&dst), err, model[lo:hi])
				}
				rows, want := slices.Repeat([]uint32{none}, hi-lo), make([]any, hi-lo)
				for i := range rows {
					if r.IntN(9) > 0 {
						rows[i] = uint32(lo + r.IntN(hi-lo))
						want[i] = model[rows[i]]
						if x, ok := want[i].(int64); ok && (!p.Bounded || x < p.Min || x > p.Max) {
							t.Fatalf("%d is outside %d to %d", x, p.Min, p.Max)
						}
					}
				}
				if err := p.Gather(&dst, rows); err != nil || !reflect.DeepEqual(boxed(&dst), want) {
					t.Fatalf("%s, seed %d: gather %v, %v, want %v", typ, seed, boxed(&dst), err, want)
				}
			}
		}
	}
}

func TestKeysAreFoundInEverySegment(t *testing.T) {
	for _, c := range []struct {
		typ *column.Type
		key func(i int) any
	}{
		{column.Of(column.Int16), func(i int) any { return 200 - i }},
		{column.Of(column.Int64), func(i int) any { return int64(i) * 0x5851f42d4c957f2d }},
		{column.Of(column.Uint64), func(i int) any { return uint64(i) + math.MaxInt64 - 50 }},
		{column.Of(column.Float32), func(i int) any { return float64(i) / 2 }},
		{column.Of(column.String), func(i int) any { return fmt.Sprint(i) }},
		{column.DecimalOf(38, 0), func(i int) any { return column.Int128{Hi: int64(i)} }},
	} {
		r := rand.New(rand.NewPCG(3, 3))
		p, n := &Property{Name: "k", Type: c.typ}, 0
		for range 20 {
			keys := column.New(c.typ, 0)
			for i := range size(r) {
				keys.AppendValue(c.key(n + i))
			}
			var err error
			if p, _, err = p.WithKeys(uint32(n), keys); err != nil {
				t.Fatal(err)
			}
			n += keys.Len
			label := &Label{Key: "k", Properties: []*Property{p}}
			for i := range n + 3 {
				row, found, err := label.Find(column.FromValues(c.typ, c.key(i)))
				if err != nil || found != (i < n) || (found && row != uint32(i)) {
					t.Fatalf("%s: key %d of %d gave %d, %v, %v", c.typ, i, n, row, found, err)
				}
			}
		}
	}
}

func TestZerosAndNaNsAreOneKeyEach(t *testing.T) {
	p := &Property{Type: column.Of(column.Float64)}
	_, repeats, err := p.WithKeys(0, column.FromValues(p.Type, 0.0, math.NaN(), math.Copysign(0, -1), -math.NaN(), 1.0))
	if err != nil || !slices.Equal(repeats, []uint32{2, 3}) {
		t.Fatalf("repeats %v, %v", repeats, err)
	}
}
