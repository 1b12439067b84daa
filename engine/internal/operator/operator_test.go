package operator_test

import (
	"math"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/optest"
)

type columns = []*bound.Column

var (
	id, name, flag = optest.Col("id", column.Int64), optest.Col("name", column.String), optest.Col("flag", column.Bool)

	people = optest.Table{Columns: columns{id, name, flag}, Rows: [][]any{
		{1, "a", true}, {2, nil, true}, {3, "c", false}, {4, "d", nil}, {5, "a", true},
	}}
	nobody = optest.Table{Columns: people.Columns}
	// overflow fails for every id above 1.
	overflow = function.Named("mul").Call(id.Type, id.Ref(), bound.Const(column.FromValues(id.Type, math.MaxInt64)))
)

func over(tables ...optest.Table) []optest.Table { return tables }

func TestFilter(t *testing.T) {
	filter := func(condition *bound.Expr, output ...*bound.Column) func(...exec.Node) exec.Node {
		return func(in ...exec.Node) exec.Node {
			return &operator.Filter{Input: in[0], Conditions: []*bound.Expr{condition}, Output: output}
		}
	}
	optest.Run(t,
		optest.Case{
			Name: "null is not true", Inputs: over(people), Build: filter(flag.Ref(), name, id),
			Want: [][]any{{"a", 1}, {nil, 2}, {"a", 5}}, Ordered: true,
		},
		optest.Case{Name: "no columns", Inputs: over(people), Build: filter(flag.Ref()), Want: [][]any{{}, {}, {}}},
		optest.Case{Name: "empty", Inputs: over(nobody), Build: filter(flag.Ref(), id)},
		optest.Case{
			Name: "error", Inputs: over(people), Build: filter(function.Named("eq").Call(flag.Type, overflow, id.Ref())),
			WantKind: fault.Execution, WantText: "FilterExec",
		},
	)
}

func TestProjectAndRename(t *testing.T) {
	label, number := optest.Col("label", column.String), optest.Col("number", column.Int64)
	project := func(e *bound.Expr) func(...exec.Node) exec.Node {
		return func(in ...exec.Node) exec.Node {
			p := &operator.Project{Input: in[0], Exprs: []*bound.Expr{name.Ref(), e}, Output: columns{name, id}}
			return &operator.Rename{Input: p, Output: columns{label, number}}
		}
	}
	double := project(function.Named("add").Call(id.Type, id.Ref(), id.Ref()))
	optest.Run(t,
		optest.Case{
			Name: "values", Inputs: over(people), Build: double,
			Want: [][]any{{"a", 2}, {nil, 4}, {"c", 6}, {"d", 8}, {"a", 10}}, Ordered: true,
		},
		optest.Case{Name: "empty", Inputs: over(nobody), Build: double},
		optest.Case{Name: "error", Inputs: over(people), Build: project(overflow), WantKind: fault.Execution, WantText: "ProjectExec"},
	)
}

func TestLimit(t *testing.T) {
	limit := func(name string, table optest.Table, count, offset int64, want [][]any) optest.Case {
		return optest.Case{
			Name: name, Inputs: over(table), Want: want, Ordered: !table.Unordered, StopsEarly: len(want) == int(count),
			Build: func(in ...exec.Node) exec.Node { return &operator.Limit{Input: in[0], Count: count, Offset: offset} },
		}
	}
	same := optest.Table{Columns: columns{id}, Rows: [][]any{{7}, {7}, {7}, {7}, {7}, {7}, {7}}, Unordered: true}
	optest.Run(t,
		limit("first", people, 2, 0, people.Rows[:2]),
		limit("middle", people, 3, 1, people.Rows[1:4]),
		limit("largest count", people, math.MaxInt64, 2, people.Rows[2:]),
		limit("past the end", people, 1, 9, nil),
		limit("none", people, 0, 1, nil),
		limit("empty", nobody, 1, 0, nil),
		limit("unordered", same, 3, 2, same.Rows[:3]),
		limit("unordered rest", same, 9, 5, same.Rows[:2]),
	)
}

func TestLimitPullsNoMoreThanItNeeds(t *testing.T) {
	for count := range int64(3) {
		source := &optest.Source{Encodings: []*column.Batch{{Len: 100}}}
		run := exec.NewRun(nil, exec.Settings{Parallelism: 2, BatchSize: 1}, memory.NewBudget(nil, 0))
		p, err := run.Start(&operator.Limit{Input: source, Count: count})
		if err == nil {
			err = run.Drain(p, run.Workers(p), func(*exec.Worker, *column.Batch) error { return nil })
		}
		if err != nil || source.Pulls.Load() != count {
			t.Errorf("limit %d: %d pulls, %v", count, source.Pulls.Load(), err)
		}
	}
}

func TestUnionAndEmpty(t *testing.T) {
	union := func(in ...exec.Node) exec.Node { return &operator.Union{Inputs: in, Output: people.Columns} }
	optest.Run(t,
		optest.Case{Name: "bags", Inputs: over(people, nobody, people), Build: union, Want: append(people.Rows[:5:5], people.Rows...)},
		optest.Case{Name: "empty", Build: func(...exec.Node) exec.Node { return union(&operator.Empty{Output: people.Columns}) }},
		optest.Case{
			Name: "an input for one worker", Inputs: over(people, nobody), Want: people.Rows[1:4], StopsEarly: true,
			Build: func(in ...exec.Node) exec.Node {
				return union(&operator.Limit{Input: in[0], Count: 3, Offset: 1}, in[1])
			},
		},
	)
}

func TestExplode(t *testing.T) {
	explode := func(title string, typ *column.Type, rows, want [][]any) optest.Case {
		list := &bound.Column{Name: "list", Type: typ}
		return optest.Case{
			Name: title, Inputs: over(optest.Table{Columns: columns{list, id}, Rows: rows}), Want: want, Ordered: true,
			Build: func(in ...exec.Node) exec.Node {
				return &operator.Explode{Input: in[0], List: list.Ref(), Element: name, Keep: columns{id}}
			},
		}
	}
	optest.Run(t,
		explode("lists", column.ListOf(name.Type),
			[][]any{{[]any{}, 0}, {[]any{"a", "b", nil, "c", "d"}, 1}, {[]any{}, 2}, {nil, 3}, {[]any{"e"}, 4}},
			[][]any{{1, "a"}, {1, "b"}, {1, nil}, {1, "c"}, {1, "d"}, {3, nil}, {4, "e"}}),
		explode("fixed lists", &column.Type{Kind: column.FixedList, Size: 2, Elem: name.Type},
			[][]any{{nil, 1}, {[]any{"a", "b"}, 2}}, [][]any{{1, nil}, {2, "a"}, {2, "b"}}),
		explode("only nulls", column.ListOf(name.Type), [][]any{{nil, 1}}, [][]any{{1, nil}}),
		explode("empty", column.ListOf(name.Type), nil, nil),
	)
}

// pausingSource reports the end of its rows before every batch, as the Argument of an Apply does between batches.
type pausingSource struct {
	*optest.Source
	exec.Operator
	pause bool
}

func (s *pausingSource) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	p, err := s.Source.Start(ctx)
	return p.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
		s.Operator = input
		return s
	}), err
}

func (s *pausingSource) Next() (*column.Batch, error) {
	if s.pause = !s.pause; s.pause {
		return nil, nil
	}
	return s.Operator.Next()
}

func TestFilterAndProjectResume(t *testing.T) {
	flags := &column.Batch{Len: 3, Columns: []*column.Vector{column.FromValues(flag.Type, true, false, true)}}
	source := &pausingSource{Source: &optest.Source{Columns: columns{flag}, Encodings: []*column.Batch{flags}}}
	filter := &operator.Filter{Input: source, Conditions: []*bound.Expr{flag.Ref()}}
	p, err := exec.NewRun(nil, exec.Settings{Parallelism: 1, BatchSize: 2}, memory.NewBudget(nil, 0)).Start(&operator.Project{Input: filter})
	if err != nil {
		t.Fatal(err)
	}
	op := p.New(&exec.Worker{})
	defer op.Close()
	if err := op.Open(); err != nil {
		t.Fatal(err)
	}
	for i, want := range []bool{false, true, false, true, false} {
		if b, err := op.Next(); err != nil || (b != nil) != want {
			t.Fatalf("call %d gave %v, %v", i, b, err)
		}
	}
}
