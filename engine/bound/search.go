package bound

// Search follows links for many hops.
type Search struct{ Unary }

// Gives lists the columns of a match.
func (s *Search) Gives() []*Column { return nil }

// Prune stops the search from making what is not needed.
func (s *Search) Prune(_ []*Column) {}

func (s *Search) String() string { return "Search" }
