package bound

import (
	"fmt"
	"slices"
	"strings"
)

// Scan gives the entities of a domain, or the rows of a stored table.
type Scan struct {
	Leaf
	Entity *Column
	// Lookup, if set, is the test of a key or _id that picked Only, the entities to give, in rising order.
	Lookup *Expr
	Only   []uint32
}

// Columns implements Plan.
func (s *Scan) Columns() []*Column { return []*Column{s.Entity} }

func (s *Scan) String() string {
	text := "Scan " + s.Entity.Domain.String() + " as " + s.Entity.Name
	if s.Lookup != nil {
		text += ", " + s.Lookup.String()
	}
	return text
}

// Empty gives no rows.
type Empty struct {
	Leaf
	Out []*Column
}

// Columns implements Plan.
func (e *Empty) Columns() []*Column { return e.Out }

func (*Empty) String() string { return "Empty" }

// Filter keeps the rows where every condition is true. A condition sees only the rows that pass those before it.
type Filter struct {
	Unary
	Conditions []*Expr
}

// Filtered gives input under a Filter, if there are conditions.
func Filtered(input Plan, conditions []*Expr) Plan {
	if len(conditions) == 0 {
		return input
	}
	return &Filter{Unary: Over(input), Conditions: conditions}
}

// Exprs implements Plan.
func (f *Filter) Exprs() []**Expr { return places(f.Conditions) }

func (f *Filter) String() string { return "Filter " + List(f.Conditions) }

// Project computes the columns Out. With Keep they follow its input's; without, they are all it gives, in order.
type Project struct {
	Unary
	Values []*Expr
	Out    []*Column
	Keep   bool
}

// Exprs implements Plan.
func (p *Project) Exprs() []**Expr { return places(p.Values) }

// Columns implements Plan.
func (p *Project) Columns() []*Column {
	if p.Keep {
		return slices.Concat(p.Input.Columns(), p.Out)
	}
	return p.Out
}

func (p *Project) String() string { return "Project " + List(p.Values) }

// Rename gives its input's columns, by position, as Out.
type Rename struct {
	Unary
	Out []*Column
}

// Columns implements Plan.
func (r *Rename) Columns() []*Column { return r.Out }

func (r *Rename) ends() []*Column { return r.Input.Columns() }

func (r *Rename) String() string { return "Rename " + List(Refs(r.Out)) }

// Explode gives a row for each element of a list.
type Explode struct {
	Unary
	List    *Expr
	Element *Column
}

// Exprs implements Plan.
func (e *Explode) Exprs() []**Expr { return []**Expr{&e.List} }

// Columns implements Plan.
func (e *Explode) Columns() []*Column { return append(slices.Clip(e.Input.Columns()), e.Element) }

func (e *Explode) String() string { return "Explode " + e.List.String() }

// Aggregate gives a row for each group: its keys, then its aggregates. A key that is a bare column stays that column.
type Aggregate struct {
	Unary
	Keys       []*Expr
	KeyColumns []*Column
	Aggs       []Aggregation
}

// Exprs implements Plan.
func (a *Aggregate) Exprs() []**Expr {
	all := places(a.Keys)
	for i := range a.Aggs {
		for _, place := range []**Expr{&a.Aggs[i].Arg, &a.Aggs[i].Weight} {
			if *place != nil {
				all = append(all, place)
			}
		}
	}
	return all
}

// Columns implements Plan.
func (a *Aggregate) Columns() []*Column {
	columns := slices.Clone(a.KeyColumns)
	for _, agg := range a.Aggs {
		columns = append(columns, agg.Out)
	}
	return columns
}

func (a *Aggregate) String() string {
	return fmt.Sprintf("Aggregate by [%s]: %s", List(a.Keys), List(Refs(a.Columns()[len(a.Keys):])))
}

// NoLimit is the Limit of a Sort that gives every row.
const NoLimit = -1

// Sort orders rows, and gives the first Limit of them.
type Sort struct {
	Unary
	Keys  []SortKey
	Limit int64
	// ByScore says that the one key is a number, and that rows where it is null or NaN are dropped.
	ByScore bool
}

// Exprs implements Plan.
func (s *Sort) Exprs() (all []**Expr) {
	for i := range s.Keys {
		all = append(all, &s.Keys[i].Expr)
	}
	return all
}

func (s *Sort) String() string {
	var parts []string
	for _, key := range s.Keys {
		if parts = append(parts, key.Expr.String()); key.Descending {
			parts[len(parts)-1] += " descending"
		}
	}
	if s.Limit != NoLimit {
		parts = append(parts, fmt.Sprint("top ", s.Limit))
	}
	return "Sort " + strings.Join(parts, ", ")
}

// Limit skips Offset rows and gives Count.
type Limit struct {
	Unary
	Count, Offset int64
}

func (l *Limit) String() string { return fmt.Sprintf("Limit %d, offset %d", l.Count, l.Offset) }

// Union gives the rows of all its arms. Values[i] computes Out from the columns of Arms[i].
type Union struct {
	Leaf
	Arms   []Plan
	Values [][]*Expr
	Out    []*Column
}

// Inputs implements Plan.
func (u *Union) Inputs() (all []*Plan) {
	for i := range u.Arms {
		all = append(all, &u.Arms[i])
	}
	return all
}

// Exprs implements Plan.
func (u *Union) Exprs() []**Expr { return places(u.Values...) }

// Columns implements Plan.
func (u *Union) Columns() []*Column { return u.Out }

func (*Union) String() string { return "Union" }
