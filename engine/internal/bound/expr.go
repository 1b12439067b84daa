// Package bound is a plan whose names and types are resolved against one snapshot. The binder makes it, the
// optimizer rewrites it, and the physical planner reads it.
package bound

import (
	"grism/engine/internal/column"
)

// Column is a value that flows between operators. Its address is its identity; its name is for people.
type Column struct {
	Name     string
	Type     *column.Type
	Nullable bool
	// Domain is set if the type is Entity.
	Domain *Domain
	// Role is the role that an entity was reached in, where only one is possible.
	Role string
	// Stored is set for a column that is read from files.
	Stored *Stored
}

// Ref gives the expression that reads the column.
func (c *Column) Ref() *Expr {
	return &Expr{Op: OpColumn, Type: c.Type, Column: c, Domain: c.Domain}
}

// Expr is a typed expression. It is immutable. A scalar function's Op is its name in the logical plan, and its
// arguments have been cast to the types that its kernel takes.
type Expr struct {
	Op   string
	Type *column.Type
	Args []*Expr
	// Column is set for OpColumn.
	Column *Column
	// Value holds the one row of an OpConst.
	Value *column.Vector
	// Name is the property, role or struct field that is read.
	Name string
	// Domain is set if the type is Entity.
	Domain *Domain
	// Members is the domain of the members that OpMemberKeys lists.
	Members *Domain
}

// The operations that are not scalar functions. All but the first two take one entity, and give null for null.
const (
	OpColumn = "col"
	OpConst  = "lit"
	// OpProperty reads the property Name, and is null for a label that lacks it.
	OpProperty = "property"
	// OpKey reads the key, whatever each label calls it.
	OpKey   = "_key"
	OpID    = "_id"
	OpLabel = "_label"
	OpArity = "_arity"
	// OpMember gives the entity in the role Name, which holds at most one.
	OpMember = "member"
	// OpMemberKeys lists the keys of the members in the role Name.
	OpMemberKeys = "member_keys"
	// OpRebase numbers an entity in another Domain, which holds all its labels.
	OpRebase = "rebase"
)

// Const gives the expression for a vector of one row.
func Const(value *column.Vector) *Expr { return &Expr{Op: OpConst, Type: value.Type, Value: value} }

// Call gives the expression for a function of arguments that need no cast.
func Call(op string, t *column.Type, args ...*Expr) *Expr { return &Expr{Op: op, Type: t, Args: args} }

// Aggregation is one aggregate of a group. Func is its name in the logical plan.
type Aggregation struct {
	Func string
	// Arg is nil for a count of rows.
	Arg *Expr
	// Weight, if set, is an int64 that says how many rows each row stands for: at least 1, never null, and
	// math.MaxInt64 for more than can be counted. Only count, sum and mean have one.
	Weight *Expr
	Out    *Column
}

// SortKey is one key of an order.
type SortKey struct {
	Expr                  *Expr
	Descending, NullsLast bool
}
