package bound

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// PathMode says which paths a Search emits.
type PathMode uint8

// The modes.
const (
	Walk        PathMode = iota // every path
	Trail                       // those with no hyperedge twice
	Acyclic                     // those with no entity twice
	Shortest                    // one shortest path to each entity
	AllShortest                 // all of them
)

// PathModeNames is indexed by PathMode.
var PathModeNames = []string{"walk", "trail", "acyclic", "shortest", "all_shortest"}

// Unbounded is the MaxHops of a Search that has no bound.
const Unbounded = math.MaxInt64

// Search emits a row for each path of MinHops to MaxHops hops from the entity From.
type Search struct {
	Unary
	// End is a column of the input if Into is set.
	From, End *Column
	Into      bool

	// These columns and links describe one hop, from the entity At over the edge or hyperedge Via to the entity Next.
	// The domain of At and Next holds every entity that a path can visit. A hop over an edge crosses Direct. A hop over
	// a hyperedge crosses Enter, from At to Via, and then Leave. Direct may be nil, and so may the other two.
	At, Next, Via        *Column
	Direct, Enter, Leave *Link
	// EdgeFilter holds conditions on Via alone.
	EdgeFilter []*Expr

	MinHops, MaxHops int64
	Mode             PathMode
	// The path's length, and the ids along it. Each is nil if it is not wanted.
	Length, Nodes, Edges *Column
}

// Added lists the columns that the search adds to its input.
func (s *Search) Added() []*Column {
	columns := []*Column{s.End, s.Length, s.Nodes, s.Edges}
	if s.Into {
		columns = columns[1:]
	}
	return slices.DeleteFunc(columns, func(c *Column) bool { return c == nil })
}

// Columns implements Plan.
func (s *Search) Columns() []*Column { return slices.Concat(s.Input.Columns(), s.Added()) }

// Exprs implements Plan.
func (*Search) Exprs() []**Expr { return nil }

// ColumnsUsed implements Plan.
func (s *Search) ColumnsUsed() []*Column { return []*Column{s.From, s.End} }

// FilterPath implements Plan.
func (s *Search) FilterPath(int) (FilterPath, bool) { return FilterPath{Added: s.Added()}, true }

// IsEmpty implements Plan.
func (*Search) IsEmpty(emptyInputs []bool) bool { return emptyInputs[0] }

// Prune implements Plan.
func (s *Search) Prune(need []*Column) { clearUnneeded(need, &s.Length, &s.Nodes, &s.Edges) }

// Copy implements Plan.
func (s Search) Copy(c *Copier) Plan {
	s.Unary, s.EdgeFilter = c.unary(s.Unary), c.allExprs(s.EdgeFilter)
	s.Direct, s.Enter, s.Leave = c.link(s.Direct), c.link(s.Enter), c.link(s.Leave)
	c.replace(&s.From, &s.End, &s.At, &s.Next, &s.Via, &s.Length, &s.Nodes, &s.Edges)
	return &s
}

// TracesPaths reports whether the search must record paths. If not, it needs only the distance to each entity.
func (s *Search) TracesPaths() bool { return s.Mode != Shortest || s.Nodes != nil || s.Edges != nil }

// Detail describes the search for EXPLAIN.
func (s *Search) Detail() string {
	var ways []string
	if s.Direct != nil {
		ways = append(ways, s.Direct.Text(s.At))
	}
	if s.Enter != nil {
		ways = append(ways, s.Enter.Text(s.At)+", "+s.Leave.Text(s.Via))
	}
	text := fmt.Sprintf("%s to %s, hops %d to %d", s.From.Name, s.End.Name, s.MinHops, s.MaxHops)
	if s.MaxHops == Unbounded {
		text = fmt.Sprintf("%s to %s, hops %d or more", s.From.Name, s.End.Name, s.MinHops)
	}
	if s.TracesPaths() {
		text += ", " + PathModeNames[s.Mode]
	}
	if s.Into {
		text += ", from both ends"
	}
	return text + ", by (" + strings.Join(ways, "; ") + ")" + Clause("edges", s.EdgeFilter)
}

func (s *Search) String() string { return "Search " + s.Detail() }
