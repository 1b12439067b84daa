package bound

import (
	"fmt"
	"slices"
	"strings"
)

// How says which rows a step emits for an input row and its matches.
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

// Adds reports whether the matches' columns are emitted.
func (h How) Adds() bool { return h <= Optional }

// Step is a step as it was written: links that lead, one after another, from the entity From.
// The optimizer replaces every Step by a Hop for each link, by a Count, or by joins.
type Step struct {
	Unary
	From  *Column
	Links []*Link
	// Into says that the last link ends at an entity of the input.
	Into  bool
	Where []*Expr
	How   How
}

// End returns the entity that the step ends at.
func (s *Step) End() *Column {
	at := s.From
	for _, link := range s.Links {
		at = link.Other(at)
	}
	return at
}

// Added lists the columns of a match.
func (s *Step) Added() (columns []*Column) {
	at := s.From
	for i, link := range s.Links {
		at = link.Other(at)
		if !s.Into || i < len(s.Links)-1 {
			columns = append(columns, at)
		}
		columns = append(columns, link.Added()...)
	}
	return columns
}

// Columns implements Plan.
func (s *Step) Columns() []*Column {
	if !s.How.Adds() {
		return s.Input.Columns()
	}
	return slices.Concat(s.Input.Columns(), s.Added())
}

// Exprs implements Plan.
func (s *Step) Exprs() []**Expr { return pointersTo(s.Where) }

// ColumnsUsed implements Plan.
func (s *Step) ColumnsUsed() []*Column {
	var columns []*Column
	for _, link := range s.Links {
		columns = append(columns, link.A, link.B)
	}
	return columns
}

// FilterPath implements Plan.
func (s *Step) FilterPath(int) (FilterPath, bool) { return FilterPath{Added: s.Added()}, true }

// IsEmpty implements Plan.
func (*Step) IsEmpty(emptyInputs []bool) bool { return emptyInputs[0] }

// Prune implements Plan.
func (s *Step) Prune(need []*Column) {
	need = Reads(s, slices.Clip(need))
	for _, link := range s.Links {
		link.prune(need)
	}
}

// Copy implements Plan.
func (s Step) Copy(c *Copier) Plan {
	s.Unary, s.From, s.Links, s.Where = c.unary(s.Unary), c.Column(s.From), mapped(s.Links, c.link), c.allExprs(s.Where)
	return &s
}

func (s *Step) String() string {
	var parts []string
	at := s.From
	for _, link := range s.Links {
		parts, at = append(parts, link.Text(at)), link.Other(at)
	}
	return fmt.Sprintf("Step %s %s%s", s.How, strings.Join(parts, ", "), Clause("where", s.Where))
}

// Hop crosses one link through its indexes, and emits a row for each match.
type Hop struct {
	Unary
	Link *Link
	From *Column
	// Into says that the far end is a column of the input too.
	Into bool
	// Avoid, if set, is an entity of the input, in the far end's domain, that the far end must differ from.
	Avoid *Column
	// Mask holds conditions on the far end alone. They are evaluated once, into a bitset of its whole domain.
	Mask []*Expr
	// Probes tests the far end against other links, before any row is made.
	Probes []Probe
	// Conditions are tested in turn on each match, before the input's other columns are copied.
	Conditions []*Expr
	// Work estimates the number of index entries and entities that it reads, apart from its matches.
	Work float64
}

// Probe keeps only those far ends of a hop that Link also joins to the input's column From: it intersects two lists of
// neighbours. With Anti it keeps the others.
type Probe struct {
	Link *Link
	From *Column
	Anti bool
}

// Added lists the columns that the hop adds to its input.
func (h *Hop) Added() []*Column {
	if h.Into {
		return h.Link.Added()
	}
	return append([]*Column{h.Link.Other(h.From)}, h.Link.Added()...)
}

// Columns implements Plan.
func (h *Hop) Columns() []*Column { return slices.Concat(h.Input.Columns(), h.Added()) }

// Exprs implements Plan.
func (h *Hop) Exprs() []**Expr { return pointersTo(h.Mask, h.Conditions) }

// ColumnsUsed implements Plan.
func (h *Hop) ColumnsUsed() []*Column {
	return appendTested([]*Column{h.Link.A, h.Link.B}, h.Avoid, h.Probes)
}

// FilterPath implements Plan.
func (h *Hop) FilterPath(int) (FilterPath, bool) { return FilterPath{Added: h.Added()}, true }

// IsEmpty implements Plan.
func (*Hop) IsEmpty(emptyInputs []bool) bool { return emptyInputs[0] }

// Copy implements Plan.
func (h Hop) Copy(c *Copier) Plan {
	h.Unary, h.Link, h.Probes = c.unary(h.Unary), c.link(h.Link), c.probes(h.Probes)
	h.Mask, h.Conditions = c.allExprs(h.Mask), c.allExprs(h.Conditions)
	c.replace(&h.From, &h.Avoid)
	return &h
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

// Lower returns the step as hops, in the order in which it was written.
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
