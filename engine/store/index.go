package store

// Index is a list for each source row, kept in segments.
type Index struct {
	segments []*Lists
	// Entries counts the entries of all lists, Sources the rows that have any (or a little more, with several
	// segments), and Longest is at least the length of the longest list.
	Entries, Sources, Longest int
	// Squares is about the sum of the squares of the lists' lengths, which tells how skewed they are.
	Squares float64
}

// Segments gives the index as it is stored: a source's list is what all of them hold for it. It costs next to
// nothing, and suits a query that reads few lists.
func (x *Index) Segments() ([]*Lists, error) { return x.segments, nil }
