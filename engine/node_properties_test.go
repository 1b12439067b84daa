package engine_test

import (
	"fmt"
	"reflect"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/reference"
)

// changeableParts adds the address of each node, column, link and list within a value that a rule could change.
func changeableParts(v reflect.Value, found map[uintptr]string) {
	switch v.Kind() {
	case reflect.Interface:
		changeableParts(v.Elem(), found)
	case reflect.Pointer:
		if v.IsNil() {
			return
		}
		switch v.Type() {
		case reflect.TypeFor[*bound.Expr](): // immutable, but its columns count
			changeableParts(v.Elem().FieldByName("Column"), found)
			for args, i := v.Elem().FieldByName("Args"), 0; i < args.Len(); i++ {
				changeableParts(args.Index(i), found)
			}
		case reflect.TypeFor[*bound.Column]():
			found[v.Pointer()] = "a column"
		case reflect.TypeFor[*bound.AggregateFunction]():
		default:
			if v.Type().Elem().PkgPath() == reflect.TypeFor[bound.Link]().PkgPath() {
				found[v.Pointer()] = v.Type().String()
				changeableParts(v.Elem(), found)
			}
		}
	case reflect.Struct:
		for _, field := range v.Fields() {
			changeableParts(field, found)
		}
	case reflect.Slice, reflect.Array:
		before := len(found)
		for i := range v.Len() {
			changeableParts(v.Index(i), found)
		}
		if v.Kind() == reflect.Slice && len(found) > before {
			found[v.Pointer()] = v.Type().String()
		}
	default:
	}
}

func checkCopy(plan bound.Plan, kinds map[string]bool) error {
	copied := plan.Copy(new(bound.Copier))
	if got, want := bound.Text(copied), bound.Text(plan); got != want {
		return fmt.Errorf("the copy is\n%s\nof\n%s", got, want)
	}
	original, fresh := map[uintptr]string{}, map[uintptr]string{}
	changeableParts(reflect.ValueOf(plan), original)
	changeableParts(reflect.ValueOf(copied), fresh)
	for address, what := range fresh {
		kinds[what] = true
		if original[address] != "" {
			return fmt.Errorf("the copy shares %s with\n%s", what, bound.Text(plan))
		}
	}
	return nil
}

// A copy must share nothing with its original and be optimized alike, and a promised order must be there at run time.
func TestNodesKeepTheirPromises(t *testing.T) {
	kinds, ordered := map[string]bool{}, 0
	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		model := reference.RandomGraph(seed)
		g := loadModel(t, seed, model)
		for i := range uint64(plansPerGraph) {
			queries := model.RandomQueries(seed*plansPerGraph + i)
			plan := queries[len(queries)-1].Build()
			plan.Config = toJSON(t, map[string]any{"mode": modes[i%3]})
			q := must(g.Prepare(t.Context(), plan))(t)
			tree, options, err := q.Bound(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			if bound.Ordered(tree) {
				ordered++
				if !must(q.StartsOrdered(t.Context()))(t) {
					t.Errorf("-seed %d, plan %d: the operators lose the order of\n%s", seed, i, bound.Text(tree))
				}
			}
			if err := checkCopy(tree, kinds); err != nil {
				t.Fatalf("-seed %d, plan %d: %v", seed, i, err)
			}
			copied := must(optimizer.Optimize(tree.Copy(new(bound.Copier)), options))(t)
			optimized := must(optimizer.Optimize(tree, options))(t)
			if bound.Text(copied) != bound.Text(optimized) {
				t.Fatalf("-seed %d, plan %d: the copy became\n%s\nnot\n%s", seed, i, bound.Text(copied), bound.Text(optimized))
			}
			if err := checkCopy(optimized, kinds); err != nil {
				t.Fatalf("-seed %d, plan %d, optimized: %v", seed, i, err)
			}
			q.Close()
		}
		g.Close()
	}
	for _, kind := range []string{"Aggregate", "Apply", "Count", "Hop", "Join", "LinkScan", "Search", "Sort", "Step", "Union"} {
		if *seedCount >= 100 && (!kinds["*bound."+kind] || ordered == 0) {
			t.Errorf("no plan had a %s, or none had an order", kind)
		}
	}
}
