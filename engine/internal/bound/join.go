package bound

import (
	"slices"
	"strings"
)

// JoinKind says which rows a join gives. A cross join is an inner one without keys.
type JoinKind uint8

// The kinds of join.
const (
	InnerJoin JoinKind = iota
	LeftJoin
	RightJoin
	FullJoin
	SemiJoin
	AntiJoin
)

// JoinNames is indexed by JoinKind.
var JoinNames = []string{"inner", "left", "right", "full", "semi", "anti"}

func (k JoinKind) String() string { return JoinNames[k] }

// The sides of a join, as indexes.
const (
	Left = iota
	Right
)

// SideNames is indexed by side.
var SideNames = []string{"left", "right"}

// Pairs reports whether matches are given, with the columns of both sides.
func (k JoinKind) Pairs() bool { return k <= FullJoin }

// Keeps reports whether a side's rows are given where they match nothing.
func (k JoinKind) Keeps(side int) bool {
	if side == Left {
		return k == LeftJoin || k == FullJoin || k == AntiJoin
	}
	return k == RightJoin || k == FullJoin
}

// Pads reports whether a side's columns are null in the rows that the other side keeps.
func (k JoinKind) Pads(side int) bool { return k.Pairs() && k.Keeps(1-side) }

// Match says which rows of two sides match, and what becomes of them.
type Match struct {
	Kind JoinKind
	// Keys holds each side's keys, pairwise of one type. A null equals nothing.
	Keys [2][]*Expr
	// Where is a Filter of the pairs whose keys are equal.
	Where []*Expr
	// Strategy is "broadcast" or "shuffle" if the user chose how rows move between machines.
	Strategy string
}

// Detail describes the match for EXPLAIN.
func (m *Match) Detail() string {
	parts := []string{m.Kind.String()}
	if m.Kind == InnerJoin && len(m.Keys[Left]) == 0 {
		parts[0] = "cross"
	}
	for i, key := range m.Keys[Left] {
		parts = append(parts, key.String()+" = "+m.Keys[Right][i].String())
	}
	if m.Strategy != "" {
		parts = append(parts, "strategy: "+m.Strategy)
	}
	return strings.Join(parts, ", ") + Clause("where", m.Where)
}

// Join matches the rows of two plans.
type Join struct {
	Leaf
	Match
	Sides [2]Plan
	// Build is one of SideNames if the user chose the side to hold in memory.
	Build string
}

// Inputs implements Plan.
func (j *Join) Inputs() []*Plan { return []*Plan{&j.Sides[Left], &j.Sides[Right]} }

// Exprs implements Plan.
func (j *Join) Exprs() []**Expr { return places(j.Keys[Left], j.Keys[Right], j.Where) }

// Columns implements Plan.
func (j *Join) Columns() []*Column {
	if !j.Kind.Pairs() {
		return j.Sides[Left].Columns()
	}
	return slices.Concat(j.Sides[Left].Columns(), j.Sides[Right].Columns())
}

func (j *Join) String() string { return "Join " + j.Detail() }

// LinkScan gives every match of a link, with both its ends.
type LinkScan struct {
	Leaf
	Link *Link
}

// Columns implements Plan.
func (s *LinkScan) Columns() []*Column {
	return append([]*Column{s.Link.A, s.Link.B}, s.Link.Gives()...)
}

func (s *LinkScan) String() string { return "LinkScan " + s.Link.Text(s.Link.A) }
