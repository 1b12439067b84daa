// Package stats estimates how many rows a plan produces, from exact counts, degrees and samples.
package stats

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/function"
)

// sampleSize is large enough to tell a selectivity of a few per cent from one of a half, and takes only a few
// microseconds to test.
const sampleSize = 192

// Sample is the result of testing conditions on the entities of a domain.
type Sample struct {
	// Fraction is the estimated fraction of all the entities that pass.
	Fraction float64
	// If Exact is set, every entity was tested, and Passed holds those that passed.
	Passed []uint32
	Exact  bool
}

// Test evaluates conditions on an entity's whole domain if that is small, and otherwise on a deterministic sample of
// it. The conditions must be movable: they cannot raise, and are not volatile.
func Test(entity *bound.Column, conditions []*bound.Expr) Sample {
	size := entity.Domain.Size()
	if size == 0 || len(conditions) == 0 {
		return Sample{Fraction: 1}
	}
	batch := column.NewBatch(1)
	batch.Len = min(size, sampleSize)
	batch.Columns[0].Count(entity.Type, 0, batch.Len)
	if size > sampleSize {
		for i, rows := 0, column.Values[uint32](batch.Columns[0]); i < len(rows); i++ {
			rows[i] = samplePosition(i, size)
		}
		batch.Columns[0].Consecutive = false
	}
	passed, err := eval.CompileFilter(conditions, []*bound.Column{entity}).Select(batch)
	if err == nil && entity.Domain.Count() < size {
		numbers := slices.Clone(column.Values[uint32](batch.Columns[0]))
		err = entity.Domain.MaskDeleted(numbers)
		passed = slices.DeleteFunc(slices.Clone(passed), func(at uint32) bool { return numbers[at] == column.None })
	}
	switch {
	case err != nil:
		return Sample{Fraction: Selectivity(conditions...)}
	case size <= sampleSize:
		return Sample{Fraction: float64(len(passed)) / float64(size), Passed: passed, Exact: true}
	}
	return Sample{Fraction: max(float64(len(passed)), 0.3) / sampleSize}
}

// Selectivity estimates the fraction of rows that pass all the conditions, without reading any. It uses the minimum and
// maximum of columns in files where it can, and otherwise a constant for each kind of condition.
func Selectivity(conditions ...*bound.Expr) float64 {
	selectivity := 1.0
	var ranges rangeFilters
	for _, e := range conditions {
		switch {
		case ranges.narrow(e):
		case e.Op == bound.OpCall && e.Func.Selectivity != nil:
			selectivity *= e.Func.Selectivity(e)
		default:
			selectivity *= function.DefaultSelectivity
		}
	}
	return selectivity * ranges.selectivity()
}

// Fanout returns the mean number of matches of a link per entity at the end from.
func Fanout(link *bound.Link, from *bound.Column) float64 {
	return Entries(link.IndexAccesses(from)) / max(1, float64(from.Domain.Size()))
}

// Entries returns the total number of matching entries in the index accesses.
func Entries(accesses []bound.IndexAccess) (entries float64) {
	for _, access := range accesses {
		entries += float64(access.Entries)
	}
	return entries
}

// Degree returns the total number of matches of the given entities in the index accesses.
func Degree(accesses []bound.IndexAccess, entities []uint32) (degree float64) {
	for _, access := range accesses {
		segments, _ := access.Index.Segments() // an unreadable index is reported when the query runs
		for _, csr := range segments {
			for _, entity := range entities {
				if entity-access.FromBase < access.From.Rows {
					degree += float64(access.Matches(csr, entity-access.FromBase))
				}
			}
		}
	}
	return degree
}

// Reached returns the far ends of a sample of the matching entries, so an entity is picked in proportion to how many
// entries lead to it.
func Reached(accesses []bound.IndexAccess) (ends []uint32) {
	const wanted, tries = 32, 256
	total := Entries(accesses)
	for _, access := range accesses {
		segments, err := access.Index.Segments()
		if err != nil || len(segments[0].Neighbours) == 0 {
			return nil
		}
		csr, quota := segments[0], len(ends)+int(wanted*float64(access.Entries)/total+0.5) // the first segment is the largest
		for i := 0; i < tries && len(ends) < quota; i++ {
			at := samplePosition(i, len(csr.Neighbours))
			if csr.Neighbours[at] != column.None && (access.Roles == nil || slices.Contains(access.Roles, csr.Roles[at])) {
				ends = append(ends, csr.Neighbours[at]+access.ToBase)
			}
		}
	}
	return ends
}

// samplePosition returns the i-th position of a sample of the numbers below size. Stepping by the golden ratio covers
// them evenly, and does not line up with any period in the data.
func samplePosition(i, size int) uint32 {
	return uint32(uint64(uint32(i+1)*0x9E3779B9) * uint64(size) >> 32)
}
