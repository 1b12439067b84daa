// Package logical is the plan that a host sends. It says what to compute, with names and types not yet resolved.
// docs/plans.md specifies its JSON form.
package logical

import "encoding/json"

// Version is the plan format that this engine writes and reads.
const Version = 1

// Plan is two flat lists. An entry refers to earlier entries by their index, and the last node is the result.
type Plan struct {
	Version int    `json:"version"`
	Exprs   []Expr `json:"exprs,omitempty"`
	Nodes   []Node `json:"nodes"`
	// Config overrides the graph's settings for this query.
	Config json.RawMessage `json:"config,omitempty"`
}

// Node is one operation. Op says which, and which other fields apply:
//
//	scan          Kind ("nodes", "edges", "hyperedges", "table", or "" for whatever Labels name), Labels, Alias
//	read          Path or Paths, Format ("parquet", "csv", "jsonl", or "" to detect it), Options, Alias
//	expand        Direction, EdgeAlias, and the step fields
//	expand_roles  FromRoles, ToRoles, EdgeAlias, and the step fields
//	incident      Roles, and the step fields
//	members       Roles, and the step fields but Labels
//	reachable     MinHops, MaxHops, Direction or FromRoles and ToRoles, EdgeWhere, and the step fields
//	paths         the same, Mode and PathAlias
//	join          two Inputs, How, On or LeftKeys and RightKeys, Where, Strategy, Build, Suffix
//	join_asof     two Inputs, Exprs (each side's value, the tolerance, whether equal values match), LeftKeys, RightKeys, Strategy, Suffix
//	subquery      three Inputs (the outer rows, an outer_row, the body), How, Alias
//	outer_row     no Inputs; valid only in the body of its subquery
//	filter        Exprs
//	select        Exprs
//	with_columns  Exprs
//	drop          Names
//	rename        Names, NewNames
//	explode       Names (one), Alias, Index
//	unnest        Names (one)
//	aggregate     Keys, Exprs
//	distinct      Keys, Mode
//	group_top_k   Keys, Count, Exprs; likewise group_bottom_k, and group_head without Exprs
//	sort          Exprs, Descending and NullsLast (a flag for each, or absent for false and true)
//	top_k         Count, Exprs (one score); likewise bottom_k
//	vector_top_k  Index, Count, Handle
//	limit         Count, Offset
//	union         two or more Inputs, Distinct
//	map_batches   Handle (the host's function), Options (passed to it), Schema, Blocking
//	custom        Operator (a registered one), Options; no Inputs for a source
//	update        Alias, Exprs (each an alias that names a property); only as the last node of a change
//	delete        Alias, Cascade; likewise
//	write         Path, Format ("parquet" or "csv") and Options, or Labels (one table); likewise
//	rule          Rule; only as an input of infer
//	infer         any number of Inputs, each a rule; only as the last node of a plan for Graph.Infer
//	why           no Inputs, Labels (one), Exprs (each an alias that names a column or role); the whole plan for Graph.Why
//
// docs/plans.md also has drop_nulls, with_row_index, sample, value_counts, describe, pivot and unpivot.
// The step fields are Labels (the hyperedges crossed), Start, To, Alias, Into, Where and How.
// An absent list of labels or roles means any.
type Node struct {
	Op     string `json:"op"`
	Inputs []int  `json:"inputs,omitempty"`

	Kind   string   `json:"kind,omitempty"`
	Labels []string `json:"labels,omitempty"`
	Alias  string   `json:"alias,omitempty"`

	Index string `json:"index,omitempty"`

	Path    string          `json:"path,omitempty"`
	Paths   []string        `json:"paths,omitempty"`
	Format  string          `json:"format,omitempty"`
	Options json.RawMessage `json:"options,omitempty"`

	Start     string   `json:"start,omitempty"`
	To        []string `json:"to,omitempty"`
	Into      string   `json:"into,omitempty"`
	Where     *int     `json:"where,omitempty"`
	How       string   `json:"how,omitempty"`
	Direction string   `json:"direction,omitempty"`
	EdgeAlias string   `json:"edge_alias,omitempty"`
	Roles     []string `json:"roles,omitempty"`
	FromRoles []string `json:"from_roles,omitempty"`
	ToRoles   []string `json:"to_roles,omitempty"`

	// MinHops is 1 if absent, and an absent MaxHops is no bound.
	MinHops   *int64 `json:"min_hops,omitempty"`
	MaxHops   *int64 `json:"max_hops,omitempty"`
	EdgeWhere *int   `json:"edge_where,omitempty"`
	Mode      string `json:"mode,omitempty"`
	PathAlias string `json:"path_alias,omitempty"`

	On        []string `json:"on,omitempty"`
	LeftKeys  []int    `json:"left_keys,omitempty"`
	RightKeys []int    `json:"right_keys,omitempty"`
	Strategy  string   `json:"strategy,omitempty"`
	Build     string   `json:"build,omitempty"`
	// Suffix is "_right" if absent.
	Suffix string `json:"suffix,omitempty"`

	Operator string  `json:"operator,omitempty"`
	Handle   int64   `json:"handle,omitempty"`
	Schema   []Field `json:"schema,omitempty"`
	Blocking bool    `json:"blocking,omitempty"`

	Exprs      []int    `json:"exprs,omitempty"`
	Keys       []int    `json:"keys,omitempty"`
	Names      []string `json:"names,omitempty"`
	NewNames   []string `json:"new_names,omitempty"`
	Descending []bool   `json:"descending,omitempty"`
	NullsLast  []bool   `json:"nulls_last,omitempty"`
	Count      int64    `json:"count,omitempty"`
	Offset     int64    `json:"offset,omitempty"`
	Distinct   bool     `json:"distinct,omitempty"`
	Cascade    bool     `json:"cascade,omitempty"`

	Rule *Rule `json:"rule,omitempty"`
}

// Expr is one expression. Op is one of these, or names a function, an aggregate or a window function of Args, whose
// options are literal arguments. docs/plans.md lists them all.
//
//	col    Name
//	lit    Type, Value
//	alias  (x), Name
//	cast   (x), Type; likewise try_cast
//
// A Value is JSON null, a boolean, a number ("NaN", "inf" and "-inf" are strings), text, base64 for binary, a string
// of digits with its point for a decimal, an integer of days or of the unit for dates and times, or an array for a
// list or a struct. A list of floats may also be the base64 of its little-endian values.
type Expr struct {
	Op    string          `json:"op"`
	Args  []int           `json:"args,omitempty"`
	Name  string          `json:"name,omitempty"`
	Type  *Type           `json:"type,omitempty"`
	Value json.RawMessage `json:"value,omitempty"`
}

// Type names a type. Kind is a name such as "int64", "timestamp" or "fixed_list".
// A map's Elem is a struct of its key and value.
type Type struct {
	Kind      string  `json:"kind"`
	Unit      string  `json:"unit,omitempty"`
	Zone      string  `json:"zone,omitempty"`
	Precision int     `json:"precision,omitempty"`
	Scale     int     `json:"scale,omitempty"`
	Size      int     `json:"size,omitempty"`
	Elem      *Type   `json:"elem,omitempty"`
	Fields    []Field `json:"fields,omitempty"`
}

// Field is a struct's field, or a column of a schema.
type Field struct {
	Name string `json:"name"`
	Type *Type  `json:"type"`
}
