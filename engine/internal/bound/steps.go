package bound

import (
	"fmt"
	"slices"
	"strings"
)

// How says what a row's matches do to it.
type How uint8

// The ways to match.
const (
	Inner    How = iota // a row for each match
	Optional            // the same, and a row with nulls where there is none
	Semi                // the row, if it has a match
	Anti                // the row, if it has none
)

// HowNames is indexed by How.
var HowNames = []string{"inner", "optional", "semi", "anti"}

func (h How) String() string { return HowNames[h] }

// Adds reports whether the matches' columns are given.
func (h How) Adds() bool { return h <= Optional }

// Step is a step as it was written: links that lead, one after another, from the entity From.
// The optimizer replaces every Step by the nodes below.
type Step struct {
	Unary
	From  *Column
	Links []*Link
	// Into says that the last link ends at an entity of the input.
	Into  bool
	Where []*Expr
	How   How
}

// Exprs implements Plan.
func (s *Step) Exprs() []**Expr { return places(s.Where) }

// End gives the entity that the step ends at.
func (s *Step) End() *Column {
	at := s.From
	for _, link := range s.Links {
		at = link.Other(at)
	}
	return at
}

// Gives lists the columns of a match.
func (s *Step) Gives() (columns []*Column) {
	at := s.From
	for i, link := range s.Links {
		if at = link.Other(at); !s.Into || i < len(s.Links)-1 {
			columns = append(columns, at)
		}
		columns = append(columns, link.Gives()...)
	}
	return columns
}

// Columns implements Plan.
func (s *Step) Columns() []*Column {
	if !s.How.Adds() {
		return s.Input.Columns()
	}
	return slices.Concat(s.Input.Columns(), s.Gives())
}

func (s *Step) ends() (columns []*Column) {
	for _, link := range s.Links {
		columns = append(columns, link.A, link.B)
	}
	return columns
}

func (s *Step) String() string {
	var parts []string
	at := s.From
	for _, link := range s.Links {
		parts, at = append(parts, link.Text(at)), link.Other(at)
	}
	return fmt.Sprintf("Step %s %s%s", s.How, strings.Join(parts, ", "), Clause("where", s.Where))
}

// Hop crosses one link through its indexes, and gives a row for each match.
type Hop struct {
	Unary
	Link *Link
	From *Column
	// Into says that the far end is a column of the input too.
	Into bool
	// Avoid, if set, is an entity of the input, in the far end's domain, that the far end must differ from.
	Avoid *Column
	// Mask holds tests of the far end alone, which are run once over its whole domain.
	Mask []*Expr
	// Probes tests the far end against other links, before any row is made.
	Probes []Probe
	// Conditions is a Filter that runs before the input's columns are copied.
	Conditions []*Expr
	// Work estimates the entries and entities that it reads beyond its matches.
	Work float64
}

// Probe keeps the entities that a link joins to the input's column From; or with Anti, those that it does not.
type Probe struct {
	Link *Link
	From *Column
	Anti bool
}

// Exprs implements Plan.
func (h *Hop) Exprs() []**Expr { return places(h.Mask, h.Conditions) }

// Columns implements Plan.
func (h *Hop) Columns() []*Column {
	columns := slices.Clip(h.Input.Columns())
	if !h.Into {
		columns = append(columns, h.Link.Other(h.From))
	}
	return append(columns, h.Link.Gives()...)
}

func (h *Hop) ends() []*Column {
	columns := []*Column{h.Link.A, h.Link.B}
	return appendTested(columns, h.Avoid, h.Probes)
}

func appendTested(columns []*Column, avoid *Column, probes []Probe) []*Column {
	if avoid != nil {
		columns = append(columns, avoid)
	}
	for _, probe := range probes {
		columns = append(columns, probe.From)
	}
	return columns
}

func testedText(avoid *Column, probes []Probe) (text string) {
	if avoid != nil {
		text = ", other than " + avoid.Name
	}
	for _, probe := range probes {
		verb := "intersect"
		if probe.Anti {
			verb = "except"
		}
		text += fmt.Sprintf(", %s %s", verb, probe.Link.Text(probe.From))
	}
	return text
}

// Detail describes the hop for EXPLAIN.
func (h *Hop) Detail() string {
	text := h.Link.Text(h.From)
	if h.Into {
		text += ", closing"
	}
	return text + testedText(h.Avoid, h.Probes) + Clause("bitset", h.Mask) + Clause("where", h.Conditions)
}

func (h *Hop) String() string { return "Hop " + h.Detail() }

// Apply matches each row of its input against Inner, whose one leaf is an Argument.
type Apply struct {
	Unary
	Inner Plan
	How   How
}

// Inputs implements Plan.
func (a *Apply) Inputs() []*Plan { return []*Plan{&a.Input, &a.Inner} }

// Columns implements Plan.
func (a *Apply) Columns() []*Column {
	columns := slices.Clip(a.Input.Columns())
	if a.How.Adds() {
		for _, c := range a.Inner.Columns() {
			if !slices.Contains(columns, c) {
				columns = append(columns, c)
			}
		}
	}
	return columns
}

func (a *Apply) String() string { return "Apply " + a.How.String() }

// Argument stands for the rows that an Apply is matching. Out holds the columns of them that are read.
type Argument struct {
	Leaf
	Out []*Column
}

// Columns implements Plan.
func (a *Argument) Columns() []*Column { return a.Out }

func (a *Argument) ends() []*Column { return a.Out }

func (*Argument) String() string { return "Argument" }

// Clause gives ", word: expressions", or nothing where there are none.
func Clause(word string, exprs []*Expr) string {
	if len(exprs) == 0 {
		return ""
	}
	return ", " + word + ": " + List(exprs)
}

// Matched gives input matched against the plan that inner builds over it. Unless how is Inner, that takes an Apply.
func Matched(input Plan, how How, inner func(Plan) Plan) Plan {
	if how == Inner {
		return inner(input)
	}
	argument := &Argument{}
	apply := &Apply{Unary: Over(input), Inner: inner(argument), How: how}
	var read []*Column
	for p := apply.Inner; p != argument; p = *p.Inputs()[0] {
		read = Reads(p, read)
	}
	given := apply.Inner.Columns()
	argument.Out = slices.DeleteFunc(read, func(c *Column) bool { return slices.Contains(given, c) })
	return apply
}

// Argument gives the leaf of the inner plan.
func (a *Apply) Argument() *Argument {
	for p := a.Inner; ; p = *p.Inputs()[0] {
		if argument, ok := p.(*Argument); ok {
			return argument
		}
	}
}

// Lower gives the hops of the step, as it was written.
func (s *Step) Lower() Plan {
	return Matched(s.Input, s.How, func(plan Plan) Plan {
		at := s.From
		for i, link := range s.Links {
			hop := &Hop{Unary: Over(plan), Link: link, From: at}
			if i == len(s.Links)-1 {
				hop.Into, hop.Conditions = s.Into, s.Where
			}
			plan, at = hop, link.Other(at)
		}
		return plan
	})
}
