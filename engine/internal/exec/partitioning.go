package exec

import (
	"slices"

	"grism/engine/internal/bound"
)

// Routing says which task an exchange sends each row to.
type Routing uint8

// The routings.
const (
	Gather     Routing = iota // all rows go to a single task
	Broadcast                 // all rows go to every task
	Hash                      // by the hash of the keys
	Range                     // by ranges of the sort keys
	RoundRobin                // to each task in turn
	// Sample prepares for Range. Output 0 has all rows, and goes to the task with the writer's own number. Output 1 has
	// a sample of them, and goes to every task.
	Sample
)

func (r Routing) String() string {
	return [...]string{"single", "broadcast", "hash", "range", "round robin", "sample"}[r]
}

// Partitioning describes how a node's rows are divided among the tasks of its stage.
//
// For example, rows that were shuffled by o.customer have the keys [[o.customer]]. After an inner join on
// o.customer = c.id they have [[o.customer, c.id]], and after select(who=c.id) they have [[who]]. A grouping by who
// then needs no shuffle, since each group is within one task.
type Partitioning struct {
	Routing Routing
	// keys is set for Hash. For each hash key it holds the expressions that are known to equal it.
	keys [][]*bound.Expr
}

var (
	// Single is the partitioning of a stage that has one task.
	Single = Partitioning{Routing: Gather}
	// Unknown is that of rows about whose division nothing is known.
	Unknown = Partitioning{Routing: RoundRobin}
)

// HashedBy returns the partitioning of rows that were shuffled by some keys.
func HashedBy(keys []bound.SortKey) Partitioning {
	p := Partitioning{Routing: Hash}
	for _, key := range keys {
		p.keys = append(p.keys, []*bound.Expr{key.Expr})
	}
	return p
}

// maxEquivalents bounds the expressions that are remembered for a key, or a long chain of joins would be slow to plan.
const maxEquivalents = 16

// IsSingle reports whether all the rows are in one task.
func (p Partitioning) IsSingle() bool { return p.Routing == Gather }

// Projected returns the partitioning after values[i] has become columns[i], and the other columns have been dropped.
// If the rows are also grouped by the values, a key survives only as a plain read: any other expression might tell
// apart floats that are in one group.
func (p Partitioning) Projected(values []*bound.Expr, columns []*bound.Column, grouped bool) Partitioning {
	if p.Routing != Hash {
		return p
	}
	var passed []*bound.Column
	var renamed []*bound.Expr
	for i, value := range values {
		if value.Op == bound.OpColumn {
			passed, renamed = append(passed, value.Column), append(renamed, columns[i].Ref())
		}
	}
	out := Partitioning{Routing: Hash}
	for _, key := range p.keys {
		var equivalents []*bound.Expr
		for _, e := range key {
			for i, value := range values {
				if e.Equal(value) {
					equivalents = append(equivalents, columns[i].Ref())
				}
			}
			if e.Op != bound.OpColumn && e.Within(passed) && (!grouped || e.IsRead()) {
				equivalents = append(equivalents, e.Substitute(passed, renamed))
			}
		}
		if equivalents == nil {
			return Unknown
		}
		out.keys = append(out.keys, equivalents[:min(len(equivalents), maxEquivalents)])
	}
	return out
}

// KeyPositions returns the index of each hash key among some expressions. It returns nil if the rows are not hashed,
// or if some key is not among them.
func (p Partitioning) KeyPositions(exprs []*bound.Expr) (positions []int) {
	for _, key := range p.keys {
		at := slices.IndexFunc(exprs, func(e *bound.Expr) bool { return slices.ContainsFunc(key, e.Equal) })
		if at < 0 {
			return nil
		}
		positions = append(positions, at)
	}
	return positions
}

// WithEqualities adds a join's equalities to a hash partitioning: rows hashed on left[i] are also hashed on right[i].
func (p Partitioning) WithEqualities(left, right []*bound.Expr) Partitioning {
	out := Partitioning{Routing: p.Routing}
	for _, key := range p.keys {
		equivalents := slices.Clone(key)
		for i, e := range left {
			if slices.ContainsFunc(key, e.Equal) && !right[i].Volatile() {
				equivalents = append(equivalents, right[i])
			}
		}
		out.keys = append(out.keys, equivalents[max(len(equivalents)-maxEquivalents, 0):])
	}
	return out
}
