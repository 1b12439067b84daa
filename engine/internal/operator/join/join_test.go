package join_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/join"
	"grism/engine/internal/operator/optest"
	"grism/engine/internal/operator/runtimefilter"
)

// shape is a kind of join key. values[0][i] on the left must match values[1][i] on the right.
type shape struct {
	name   string
	kind   column.Kind
	keys   int
	unique bool
	values [2][]any
}

func alike(values ...any) [2][]any { return [2][]any{values, values} }

var shapes = []shape{
	{name: "no keys", kind: column.Int64, values: alike(int64(0))},
	{name: "dense", kind: column.Int64, keys: 1, unique: true, values: alike(int64(-1), int64(0), int64(1), int64(2), int64(3), int64(4))},
	{name: "gaps", kind: column.Int32, keys: 1, values: alike(int32(-64), int32(-1), int32(0), int32(63), int32(200))},
	{name: "wide", kind: column.Int64, keys: 1, values: alike(int64(math.MinInt64), int64(0), int64(1), int64(math.MaxInt64))},
	{name: "text", kind: column.String, keys: 1, unique: true, values: alike("", "a", "b", "c", "d")},
	{name: "pairs", kind: column.Uint8, keys: 2, values: alike(uint8(0), uint8(255))},
	{name: "floats", kind: column.Float64, keys: 1, values: [2][]any{{0.0, math.NaN(), 1.5}, {math.Copysign(0, -1), -math.NaN(), 1.5}}},
}

// side is one input: key columns, a number and a text. indexes holds, for each row and key, the value's index in
// shape.values, or -1 for null.
type side struct {
	optest.Table
	indexes [][]int
}

func (s shape) side(r *rand.Rand, which, rows int) (t side) {
	for range s.keys {
		t.Columns = append(t.Columns, optest.Col("k", s.kind))
	}
	t.Columns = append(t.Columns, optest.Col("n", column.Int64), optest.Col("s", column.String))
	values := append([]any{nil}, s.values[which]...)
	order := r.Perm(len(values))
	if s.unique {
		rows = min(rows, len(values)-1)
	}
	for i := range rows {
		var row []any
		var indexes []int
		for range s.keys {
			at := r.IntN(len(values))
			if s.unique {
				at = order[i]
			}
			row, indexes = append(row, values[at]), append(indexes, at-1)
		}
		t.Rows, t.indexes = append(t.Rows, append(row, r.Int64N(4), fmt.Sprint(which, i))), append(t.indexes, indexes)
	}
	return t
}

// nestedLoops computes the expected result by trying every pair of rows.
func nestedLoops(kind bound.JoinKind, left, right side, where bool) (rows [][]any) {
	n, found := len(left.Columns)-2, make([]bool, len(right.Rows))
	for i, l := range left.Rows {
		matched := false
		for j, r := range right.Rows {
			if slices.Equal(left.indexes[i], right.indexes[j]) && !slices.Contains(left.indexes[i], -1) && (!where || l[n].(int64) < r[n].(int64)) {
				matched, found[j] = true, true
				if kind.Pairs() {
					rows = append(rows, slices.Concat(l, r))
				}
			}
		}
		if kind.Pairs() {
			l = slices.Concat(l, make([]any, len(l)))
		}
		if (matched && kind == bound.SemiJoin) || (!matched && kind.Keeps(bound.Left)) {
			rows = append(rows, l)
		}
	}
	for j, r := range right.Rows {
		if !found[j] && kind.Keeps(bound.Right) {
			rows = append(rows, slices.Concat(make([]any, len(r)), r))
		}
	}
	return rows
}

func joinCase(kind bound.JoinKind, build int, left, right side, where bool) optest.Case {
	n := len(left.Columns) - 2
	return optest.Case{
		Inputs: []optest.Table{left.Table, right.Table}, Want: nestedLoops(kind, left, right, where),
		StopsEarly: len(left.Rows) == 0 || len(right.Rows) == 0,
		Build: func(inputs ...exec.Node) exec.Node {
			h := &join.Hash{Sides: [2]exec.Node(inputs), Build: build, Output: left.Columns}
			h.Kind, h.Keys = kind, [2][]*bound.Expr{bound.Refs(left.Columns[:n]), bound.Refs(right.Columns[:n])}
			if kind.Pairs() {
				h.Output = slices.Concat(left.Columns, right.Columns)
			}
			if where {
				h.Where = []*bound.Expr{function.Compare(kernel.Less, left.Columns[n].Ref(), right.Columns[n].Ref())}
			}
			probe := 1 - build
			if where && !kind.Keeps(probe) {
				filter := &runtimefilter.JoinFilter{Input: inputs[probe]}
				for _, key := range h.Keys[probe] {
					channel := new(exec.Channel[runtimefilter.Filter])
					h.Filters, filter.Probes = append(h.Filters, channel), append(filter.Probes, runtimefilter.Probe{Key: key, Filter: channel})
				}
				h.Sides[probe] = filter
			}
			return h
		},
	}
}

func TestAgreesWithNestedLoops(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, s := range shapes {
		for kind := range bound.AntiJoin + 1 {
			for variant := range 4 {
				build, where := variant%2, variant >= 2
				c := joinCase(kind, build, s.side(r, bound.Left, 3+r.IntN(6)), s.side(r, bound.Right, 3+r.IntN(6)), where)
				c.Name = fmt.Sprintf("%s, %s, build %d, where %t", s.name, kind, build, where)
				optest.Run(t, c)
			}
		}
	}
}

func TestEmptySides(t *testing.T) {
	r, s := rand.New(rand.NewPCG(3, 4)), shapes[2]
	for kind := range bound.AntiJoin + 1 {
		for variant := range 4 {
			build, rows := variant%2, variant/2*4
			c := joinCase(kind, build, s.side(r, bound.Left, rows), s.side(r, bound.Right, 4-rows), false)
			c.Name = fmt.Sprintf("%s, build %d, %d on the left", kind, build, rows)
			optest.Run(t, c)
		}
	}
}

func TestLongListsOfOneKey(t *testing.T) {
	r, s := rand.New(rand.NewPCG(5, 6)), shapes[0]
	for _, kind := range []bound.JoinKind{bound.LeftJoin, bound.SemiJoin, bound.AntiJoin} {
		right := s.side(r, bound.Right, 200)
		for i, row := range right.Rows {
			row[0] = int64(i / 66) // only the last few match the largest
		}
		optest.Run(t, joinCase(kind, bound.Right, s.side(r, bound.Left, 6), right, true))
	}
}

// The unmatched build rows are emitted once, even if workers run one after another or some never run.
func TestWorkersNeedNotOverlap(t *testing.T) {
	key := func(values ...any) *optest.Source {
		c := optest.Col("k", column.Int64)
		batch := &column.Batch{Len: len(values), Columns: []*column.Vector{column.FromValues(c.Type, values...)}}
		return &optest.Source{Columns: []*bound.Column{c}, Encodings: []*column.Batch{batch}}
	}
	left, right := key(int64(1), int64(2), int64(3), int64(4)), key(int64(1), int64(8), int64(9))
	h := &join.Hash{Sides: [2]exec.Node{left, right}, Build: bound.Right, Output: right.Columns}
	h.Kind, h.Keys = bound.RightJoin, [2][]*bound.Expr{bound.Refs(left.Columns), bound.Refs(right.Columns)}
	p, err := exec.NewRun(nil, exec.Settings{Parallelism: 4, BatchSize: 1}, memory.NewBudget(nil, 0)).Start(h)
	if err != nil {
		t.Fatal(err)
	}
	var got []int64
	for i := range p.Workers - 1 {
		if err := exec.Pull(p, &exec.Worker{Index: i}, func(_ *exec.Worker, b *column.Batch) error {
			got = append(got, column.Values[int64](b.Columns[0])...)
			return nil
		}); err != nil {
			t.Fatal(err)
		}
	}
	if want := []int64{1, 8, 9}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLargeBuildSidesAgreeWithAMap(t *testing.T) {
	const rows = 70_000
	r, intType := rand.New(rand.NewPCG(7, 8)), column.Of(column.Int64)
	source := func(keys []int64) *optest.Source {
		numbers := make([]int64, len(keys))
		for i := range numbers {
			numbers[i] = int64(i)
		}
		batch := &column.Batch{Len: len(keys), Columns: []*column.Vector{column.Wrap(intType, keys), column.Wrap(intType, numbers)}}
		return &optest.Source{Columns: []*bound.Column{optest.Col("k", column.Int64), optest.Col("n", column.Int64)}, Encodings: []*column.Batch{batch}}
	}
	for repeats := 1; repeats <= 2; repeats++ {
		built, probed, counts := make([]int64, rows), make([]int64, 5000), map[int64]int{}
		for i, x := range r.Perm(rows) {
			built[i] = int64(x / repeats * 3)
			counts[built[i]]++
		}
		want := 0
		for i := range probed {
			probed[i] = r.Int64N(3 * rows)
			want += counts[probed[i]]
		}
		left, right := source(probed), source(built)
		h := &join.Hash{Sides: [2]exec.Node{left, right}, Build: bound.Right, Output: []*bound.Column{left.Columns[1], right.Columns[1]}}
		h.Keys = [2][]*bound.Expr{bound.Refs(left.Columns[:1]), bound.Refs(right.Columns[:1])}
		run, found := exec.NewRun(nil, exec.Settings{Parallelism: 3, BatchSize: 4096}, memory.NewBudget(nil, 0)), map[[2]int64]bool{}
		p, err := run.Start(h)
		if err != nil {
			t.Fatal(err)
		}
		err = run.Drain(p, 1, func(_ *exec.Worker, b *column.Batch) error {
			for i, l := range column.Values[int64](b.Columns[0]) {
				pair := [2]int64{l, column.Values[int64](b.Columns[1])[i]}
				if probed[l] != built[pair[1]] || found[pair] {
					return fmt.Errorf("the pair %v is wrong or repeated", pair)
				}
				found[pair] = true
			}
			return nil
		})
		if err != nil || len(found) != want {
			t.Fatalf("%d pairs, want %d: %v", len(found), want, err)
		}
	}
}
