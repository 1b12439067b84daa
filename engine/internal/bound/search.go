package bound

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// PathMode says which paths a Search gives.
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

// Search gives a row for each path of MinHops to MaxHops hops from the entity From.
type Search struct {
	Unary
	// End is a column of the input if Into is set.
	From, End *Column
	Into      bool

	// One hop leads from At to Next, whose domain holds every entity that a path can visit, over Via. It takes the
	// edge link Direct, or Enter and then Leave, which meet at Via. Either way may be nil.
	At, Next, Via        *Column
	Direct, Enter, Leave *Link
	// EdgeFilter holds tests of Via alone.
	EdgeFilter []*Expr

	MinHops, MaxHops int64
	Mode             PathMode
	// The path's length, and the ids along it. Each is nil if it is not wanted.
	Length, Nodes, Edges *Column
}

// Gives lists the columns of a match.
func (s *Search) Gives() []*Column {
	columns := []*Column{s.End, s.Length, s.Nodes, s.Edges}
	if s.Into {
		columns = columns[1:]
	}
	return slices.DeleteFunc(columns, func(c *Column) bool { return c == nil })
}

// Columns implements Plan.
func (s *Search) Columns() []*Column { return slices.Concat(s.Input.Columns(), s.Gives()) }

func (s *Search) ends() []*Column { return []*Column{s.From, s.End} }

// Prune stops the search from making what is not needed.
func (s *Search) Prune(need []*Column) {
	for _, given := range []**Column{&s.Length, &s.Nodes, &s.Edges} {
		if !slices.Contains(need, *given) {
			*given = nil
		}
	}
}

// TracesPaths reports whether the search has to trace paths, where otherwise distances would do.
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
