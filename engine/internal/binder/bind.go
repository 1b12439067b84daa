// Package binder resolves a logical plan's names and types against a snapshot, and refuses those that are wrong.
package binder

import (
	"context"
	"maps"
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// Environment is what a plan's names refer to.
type Environment struct {
	Snapshot *store.Snapshot
	// Context and FileOptions are used to open files.
	Context     context.Context
	FileOptions format.OpenOptions
	// Operator fills in c from the registered operator that a node names. c's input is set already.
	Operator func(node *logical.Node, c *bound.Custom) error

	// FilesDigest is a hash of the names, sizes and times of the files that have been opened.
	FilesDigest uint64
	// ReadsText is set if any of them is in a text format.
	ReadsText bool
	// opened caches the scans of files by format, path and options, so that binding the plan again sees the same files.
	opened map[[3]string]bound.FileScan
}

// KeepFiles makes later copies of the environment share the files that any of them opens.
func (e *Environment) KeepFiles() { e.opened = map[[3]string]bound.FileScan{} }

type binder struct {
	*Environment
	plan *logical.Plan
	// renamed is set once a rename has been bound.
	renamed bool
	// columns is the sum of the widths of the nodes bound so far.
	columns int
	// unionParts holds what each column of a union may contain, for a later union.
	unionParts map[*bound.Column]kernel.Part
	// ties holds the keys that each sort gains if its rows are cut.
	ties map[*bound.Sort][]bound.SortKey
	// enclosing holds the subqueries whose bodies are being bound, the outermost first.
	enclosing []*enclosing
	// rowColumns maps each column of an OuterRow to the outer column that it equals in every row.
	rowColumns map[*bound.Column]*bound.Column
}

// operation binds one kind of node. It may change the scopes of its inputs, which are its own.
type operation struct {
	minInputs, maxInputs int
	bind                 func(b *binder, node *logical.Node, inputs []*scope) (*scope, error)
}

func unary(bind func(*binder, *logical.Node, *scope) error) operation {
	return operation{1, 1, func(b *binder, node *logical.Node, inputs []*scope) (*scope, error) {
		return inputs[0], bind(b, node, inputs[0])
	}}
}

// operations is filled in by init, since binding a subquery looks operations up.
var operations map[string]operation

func init() {
	operations = map[string]operation{
		"scan":           {0, 0, (*binder).scan},
		"read":           {0, 0, (*binder).read},
		"expand":         unary((*binder).expand),
		"expand_roles":   unary((*binder).expandRoles),
		"incident":       unary((*binder).incident),
		"members":        unary((*binder).members),
		"reachable":      unary((*binder).search),
		"paths":          unary((*binder).search),
		"filter":         unary((*binder).filter),
		"select":         unary((*binder).selectColumns),
		"with_columns":   unary((*binder).withColumns),
		"drop":           unary((*binder).drop),
		"rename":         unary((*binder).rename),
		"explode":        unary((*binder).explode),
		"aggregate":      unary((*binder).aggregate),
		"distinct":       unary((*binder).distinct),
		"sort":           unary((*binder).sort),
		"top_k":          unary((*binder).topK),
		"bottom_k":       unary((*binder).topK),
		"vector_top_k":   {0, 0, (*binder).vectorTopK},
		"limit":          unary((*binder).limit),
		"map_batches":    {1, 1, (*binder).mapBatches},
		"custom":         {0, 1, (*binder).custom},
		"join":           {2, 2, (*binder).join},
		"union":          {2, math.MaxInt, (*binder).union},
		"join_asof":      {2, 2, (*binder).joinAsOf},
		"subquery":       {3, 3, (*binder).subquery},
		"outer_row":      {0, 0, (*binder).outerRow},
		"group_top_k":    unary((*binder).groupTopK),
		"group_bottom_k": unary((*binder).groupTopK),
		"group_head":     unary((*binder).groupHead),
		"drop_nulls":     unary((*binder).dropNulls),
		"with_row_index": unary((*binder).withRowIndex),
		"sample":         unary((*binder).sample),
		"value_counts":   unary((*binder).valueCounts),
		"describe":       unary((*binder).describe),
		"pivot":          unary((*binder).pivot),
		"unpivot":        unary((*binder).unpivot),
		"unnest":         unary((*binder).unnest),
	}
}

// writeBinder returns the binder of an operation that may only be a plan's last node, or nil for any other. It binds
// its one input itself.
func writeBinder(op string) func(*binder, *logical.Node) (bound.Write, error) {
	switch op {
	case "update":
		return (*binder).update
	case "delete":
		return (*binder).delete
	case "write":
		return (*binder).writeRows
	}
	return nil
}

// Bind resolves a valid plan. The result is a bound.Write if the plan ends in a write.
func Bind(plan *logical.Plan, env *Environment) (bound.Plan, error) {
	b, last := &binder{Environment: env, plan: plan}, len(plan.Nodes)-1
	node := &plan.Nodes[last]
	switch bind := writeBinder(node.Op); {
	case bind == nil:
		return b.result(last)
	case len(node.Inputs) != 1:
		return nil, planError("%s cannot take %d inputs", node.Op, len(node.Inputs))
	default:
		return bind(b, node)
	}
}

// NotAQuery returns the error for a write that stands where rows are wanted.
func NotAQuery(op string) error {
	if op == "write" {
		return planError("write ends a change, so it cannot run as a query or within one")
	}
	return planError("%s changes the graph, so it cannot run as a query or within one", op)
}

// result binds a node, and returns a plan of the columns that the user sees, under their names.
func (b *binder) result(index int) (bound.Plan, error) {
	s, err := b.node(index)
	if err != nil {
		return nil, err
	}
	result := s.visible()
	if !b.renamed {
		return result, nil
	}
	rename := &bound.Rename{Unary: bound.Over(result), Out: slices.Clone(result.Out)}
	for i, value := range result.Values {
		result.Out[i] = bound.ColumnFor(value.String(), value)
	}
	return rename, nil
}

// visible computes the columns that the user sees.
func (s *scope) visible() *bound.Project {
	result := &bound.Project{Unary: bound.Over(s.plan)}
	for _, f := range s.fields {
		result.Values, result.Out = append(result.Values, f.value), append(result.Out, bound.ColumnFor(f.name, f.value))
	}
	return result
}

// maxTotalColumns limits the sum of the widths of a plan's operations. A plan at the limit takes some seconds to plan.
const maxTotalColumns = 5_000_000

func (b *binder) node(index int) (*scope, error) {
	node := &b.plan.Nodes[index]
	op, known := operations[node.Op]
	if !known && writeBinder(node.Op) != nil {
		return nil, NotAQuery(node.Op)
	}
	if node.Op == "rule" || node.Op == "infer" || node.Op == "why" {
		return nil, planError("%s belongs to an inference, so it cannot run as a query or within one", node.Op)
	}
	if !known {
		return nil, planError("no operation %q%s", node.Op, fault.Suggest(node.Op, slices.Sorted(maps.Keys(operations))))
	}
	if len(node.Inputs) < op.minInputs || len(node.Inputs) > op.maxInputs {
		return nil, planError("%s cannot take %d inputs", node.Op, len(node.Inputs))
	}
	inputs := make([]*scope, len(node.Inputs))
	if node.Op == "subquery" {
		inputs = inputs[:1] // it binds the others itself, once the outer names are known
	}
	for i := range inputs {
		var err error
		if inputs[i], err = b.node(node.Inputs[i]); err != nil {
			return nil, err
		}
	}
	if err := b.prepareInSubquery(node, inputs); err != nil {
		return nil, err
	}
	widest := logical.MaxColumns // stored data may be wider, as long as nothing is added to it
	for _, input := range inputs {
		widest = max(widest, len(input.fields))
	}
	s, err := op.bind(b, node, inputs)
	if err != nil {
		return nil, err
	}
	if len(inputs) > 0 && len(s.fields) > widest {
		return nil, planError("%s would give more than %d columns; select those that are needed first", node.Op, logical.MaxColumns)
	}
	b.columns += len(s.fields)
	if b.columns > maxTotalColumns {
		return nil, planError("the plan's operations have more than %d columns in all; select those that are needed first", maxTotalColumns)
	}
	return s, nil
}

func planError(format string, args ...any) error { return fault.New(fault.Plan, format, args...) }
