package bound

import "grism/engine/internal/column"

// AggregateFunction is what the binder and the planners know about an aggregate. It is one half of the aggregate's
// descriptor in package aggregation, whose other half is its state. Name and Bind are required. Any other field may
// be left out, and then nothing is assumed.
type AggregateFunction struct {
	// Name is the aggregate's "op" in the plan JSON.
	Name string
	// ArgOptional allows a call with no argument.
	ArgOptional bool
	// CountsValues says that only the equality of values matters, and whether they are null. The argument may then be
	// an entity, and an entity is counted in place of its key.
	CountsValues bool
	// Bind checks the argument, and returns it as the state reads it, with the type of the result.
	Bind func(f *AggregateFunction, arg *Expr) (*Expr, *column.Type, error)
	// NeverNull promises a result even for a group with no values.
	NeverNull bool

	Duplicates Duplicates
	// Decompose lets the aggregate be computed in parts before a step, and finished after it (eager aggregation). It
	// returns nil if a call cannot be.
	Decompose func(agg Aggregation) *Decomposition
	// SmallState promises that a group's state does not grow with its rows.
	SmallState bool
	// OrderIndependent promises the same result for any order of the rows, apart from the rounding of floats and the
	// sign of a zero. Any other aggregate of ordered rows runs on one worker.
	OrderIndependent bool
}

// Duplicates says what a repeated row does to an aggregate, and so whether equal rows may be merged before it.
type Duplicates uint8

// The effects of duplicates.
const (
	// NeedsEveryRow is for an aggregate that must see each row.
	NeedsEveryRow Duplicates = iota
	// TakesWeights is for one that accepts a single row with a weight of n in place of n equal rows.
	TakesWeights
	// IgnoresDuplicates is for one whose result is the same without the repeats.
	IgnoresDuplicates
)

// Decomposition computes an aggregate from partial results. For example, mean(x) has the parts sum(x) and count(x).
// Both are merged by summing, and Finish divides one by the other.
type Decomposition struct {
	Parts []AggregatePart
	// Finish computes the result from the merged parts. If it is nil, the result is the merge of the only part, taken
	// in the type of the result.
	Finish func(parts []*Expr) *Expr
}

// AggregatePart is one partial result of a Decomposition. Func computes it from the argument, and Merge from other
// partial results.
type AggregatePart struct {
	Func, Merge *AggregateFunction
	Type        *column.Type
}

// Aggregation is a call of an aggregate, which yields the column Out.
type Aggregation struct {
	Func *AggregateFunction
	// Arg is nil for a count of rows.
	Arg *Expr
	// Weight, if set, is an int64 that says how many rows each row stands for. It is at least 1, is never null, and
	// saturates at math.MaxInt64.
	Weight *Expr
	Out    *Column
}

// Weighted returns the call with a weight, which may be nil, if its aggregate takes weights.
func (a Aggregation) Weighted(weight *Expr) Aggregation {
	if a.Func.Duplicates == TakesWeights {
		a.Weight = weight
	}
	return a
}

func (a Aggregation) String() string {
	text := a.Func.Name + "()"
	if a.Arg != nil {
		text = a.Func.Name + "(" + a.Arg.String() + ")"
	}
	if a.Weight != nil {
		text += " weighted by " + a.Weight.String()
	}
	return text
}
