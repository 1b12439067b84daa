package store

// rowRun is some rows of a label, in rising order. The zero value has none.
type rowRun struct {
	rows *piece[[]uint32]
	n    int
}

// RowSet is a set of a label's rows, kept in runs that share no row. A nil one is empty.
type RowSet struct {
	runs []rowRun
}

// newRowSet gives nil for no runs.
func newRowSet(runs []rowRun) *RowSet {
	if len(runs) == 0 {
		return nil
	}
	return &RowSet{runs: runs}
}
