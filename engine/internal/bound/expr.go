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
	// Entities is set for a list whose items stand for entities.
	Entities *EntityList
	// Role is the role that an entity was reached in, where only one is possible.
	Role string
	// Stored is set for a column that is read from files.
	Stored *Stored
}

// Ref returns the expression that reads the column.
func (c *Column) Ref() *Expr {
	return &Expr{Op: OpColumn, Type: c.Type, Column: c, Domain: c.Domain}
}

// Expr is a typed expression. It is immutable.
type Expr struct {
	Op Op
	// Func is set for OpCall. The arguments have been cast to the types that its kernel takes.
	Func *Function
	Type *column.Type
	Args []*Expr
	// Column is set for OpColumn.
	Column *Column
	// Value holds the one row of an OpConst.
	Value *column.Vector
	// Name is the property, role or struct field that is read, or the name that a lambda gives to its item.
	Name string
	// Domain is set if the type is Entity.
	Domain *Domain
	// Members is the domain of the members that OpMemberKeys or OpMemberIDs lists.
	Members *Domain
}

// Op is the kind of an expression.
type Op uint8

// The kinds of expression. Those from OpProperty on take one entity, and return null for a null entity.
const (
	OpColumn Op = iota
	OpConst
	OpCall
	// OpElement is the current item of the nearest lambda around it that has the same Name.
	OpElement
	// OpProperty reads the property Name, and is null for a label that lacks it.
	OpProperty
	// OpKey reads the key, whatever each label calls it, or the _id in a label that has none.
	OpKey
	OpID
	OpLabel
	OpArity
	// OpMember returns the entity in the role Name, which holds at most one.
	OpMember
	// OpMemberKeys lists the keys of the members in the role Name.
	OpMemberKeys
	// OpMemberIDs lists their _ids.
	OpMemberIDs
	// OpRebase numbers an entity in another Domain. It is null if that lacks the entity's label.
	OpRebase
	// OpRule returns the name of the rule that derived a fact, and null for a stated one.
	OpRule
)

func (op Op) String() string {
	return [...]string{
		"col", "lit", "call", "element", "property", "_key", "_id", "_label", "_arity", "member", "member_keys", "member_ids", "rebase",
		"_rule",
	}[op]
}

// ReadsEntity reports whether the operation reads something that is stored about an entity.
func (op Op) ReadsEntity() bool { return op >= OpProperty }

// IsConst reports whether e is a constant.
func (e *Expr) IsConst() bool { return e.Op == OpConst }

// Const returns the expression for a vector of one row.
func Const(value *column.Vector) *Expr { return &Expr{Op: OpConst, Type: value.Type, Value: value} }

// Null returns the constant null of a type.
func Null(t *column.Type) *Expr { return Const(column.FromValues(t, nil)) }

// Read returns an operation on an entity. name is that of the property or role that it reads, if it reads one.
func Read(op Op, name string, t *column.Type, entity *Expr) *Expr {
	return &Expr{Op: op, Name: name, Type: t, Args: []*Expr{entity}}
}

// ID returns the _id of an entity.
func ID(entity *Expr) *Expr { return Read(OpID, "", column.Of(column.Int64), entity) }

// RuleOf returns the name of the rule that derived a fact.
func RuleOf(fact *Expr) *Expr { return Read(OpRule, "", column.Of(column.String), fact) }

// Rebase converts an entity to its number in another domain.
func Rebase(entity *Expr, domain *Domain) *Expr {
	if entity.Domain.Equal(domain) {
		return entity
	}
	e := Read(OpRebase, "", domain.Type, entity)
	e.Domain = domain
	return e
}

// NoEntity returns the constant null of a domain.
func NoEntity(domain *Domain) *Expr {
	e := Null(domain.Type)
	e.Domain = domain
	return e
}

// ColumnFor makes a column to hold a value.
func ColumnFor(name string, value *Expr) *Column {
	return &Column{Name: name, Type: value.Type, Domain: value.Domain, Entities: value.Entities(), Nullable: value.Nullable()}
}
