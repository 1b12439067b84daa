package runtimefilter

import "grism/engine/internal/column"

// A Predicate measures its selectivity over windows of at least windowRows rows. If an optional one passes more than
// two thirds of a window, it is skipped for the next skipRows rows. It is then measured again, because the
// selectivity on clustered data changes as the scan moves on.
const windowRows, skipRows = 1 << 13, 1 << 17

// Predicate is one worker's test of batches. It tracks the fraction of rows that pass, so that a scan can run its
// most selective tests first, and skip a runtime filter that drops too few rows to pay for itself.
type Predicate struct {
	selectRows func(*column.Batch) ([]uint32, error)
	// optional is set if the test may be skipped without changing the query's result.
	optional bool
	// tested and passed count the rows of the current window, and toSkip the rows still to be let through untested.
	tested, passed, toSkip int
	selectivity            float64
}

// NewPredicate returns a Predicate that is never skipped. selectRows returns the positions that pass, ascending.
func NewPredicate(selectRows func(*column.Batch) ([]uint32, error)) Predicate {
	return Predicate{selectRows: selectRows, selectivity: 0.5}
}

// Skip reports whether the next batch, which has the given number of rows, should pass untested.
func (p *Predicate) Skip(rows int) bool {
	if p.toSkip <= 0 {
		return false
	}
	p.toSkip -= rows
	return true
}

// Select returns the positions of the rows that pass, in ascending order. They are valid until the next call.
func (p *Predicate) Select(b *column.Batch) ([]uint32, error) {
	passed, err := p.selectRows(b)
	p.tested, p.passed = p.tested+b.Len, p.passed+len(passed)
	if p.tested >= windowRows {
		p.selectivity = float64(p.passed) / float64(p.tested)
		if p.optional && p.selectivity > 2.0/3 {
			p.toSkip = skipRows
		}
		p.tested, p.passed = 0, 0
	}
	return passed, err
}

// Selectivity returns the fraction of rows that passed in the last full window, or one half before there is one.
func (p *Predicate) Selectivity() float64 { return p.selectivity }
