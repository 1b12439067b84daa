// Package stats estimates how many rows a plan gives, from exact counts, degrees and samples.
package stats

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
)

// sampleSize tells a selectivity of a few per cent from one of a half, in a few microseconds.
const sampleSize = 192

// Sample is what a test of some entities showed.
type Sample struct {
	// Fraction is the share of all the entities that pass.
	Fraction float64
	// Passed holds every entity that does, if Exact is set.
	Passed []uint32
	Exact  bool
}

// Test runs movable conditions on an entity's whole domain if that is small, and else on a fixed sample of it.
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
			rows[i] = spread(i, size)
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

// Selectivity gives the share of rows that conditions keep, from their form and the bounds of files.
func Selectivity(conditions ...*bound.Expr) float64 {
	share := 1.0
	var ranges windows
	for _, e := range conditions {
		switch {
		case ranges.narrow(e):
		case e.Op == "eq" && e.Args[0].Domain != nil:
			share /= max(1, float64(e.Args[0].Domain.Size()))
		case e.Op == "eq" || e.Op == "is_null" || searchesText(e):
			share *= 0.1
		case e.Op == "not" && searchesText(e.Args[0]):
			share *= 0.9
		case e.Op == "ne" && e.Args[0].Type.Kind == column.Uint32:
			share *= 0.6 // another binding of one hyperedge, which has few
		case e.Op == "ne" || e.Op == "is_not_null":
			share *= 0.95
		default:
			share *= 0.35
		}
	}
	return share * ranges.share()
}

func searchesText(e *bound.Expr) bool {
	return e.Op == "str.contains" || e.Op == "str.starts_with" || e.Op == "str.ends_with"
}

// Fanout is the mean number of matches of a link, for an entity at one end.
func Fanout(link *bound.Link, from *bound.Column) float64 {
	return Entries(link.IndexAccesses(from)) / max(1, float64(from.Domain.Size()))
}

// Entries counts the matches of some arms.
func Entries(arms []bound.IndexAccess) (entries float64) {
	for _, arm := range arms {
		entries += float64(arm.Entries)
	}
	return entries
}

// Degree counts the matches of some arms for each of a few entities, in all.
func Degree(arms []bound.IndexAccess, entities []uint32) (degree float64) {
	for _, arm := range arms {
		segments, _ := arm.Index.Segments() // the run reports an index that cannot be read
		for _, lists := range segments {
			for _, entity := range entities {
				if entity-arm.FromBase < arm.From.Rows {
					degree += float64(arm.Matches(lists, entity-arm.FromBase))
				}
			}
		}
	}
	return degree
}

// Reached samples the far ends of some arms' matches, so an entity is picked as often as it is reached.
func Reached(arms []bound.IndexAccess) (ends []uint32) {
	const wanted, tries = 32, 256
	total := Entries(arms)
	for _, arm := range arms {
		segments, err := arm.Index.Segments()
		if err != nil || len(segments[0].Neighbours) == 0 {
			return nil
		}
		lists, quota := segments[0], len(ends)+int(wanted*float64(arm.Entries)/total+0.5) // the first is the largest
		for i := 0; i < tries && len(ends) < quota; i++ {
			at := spread(i, len(lists.Neighbours))
			if lists.Neighbours[at] != column.None && (arm.Roles == nil || slices.Contains(arm.Roles, lists.Roles[at])) {
				ends = append(ends, lists.Neighbours[at]+arm.ToBase)
			}
		}
	}
	return ends
}

// spread gives the i-th of some places below size. Steps of the golden ratio cover them evenly, and fall in with no
// period of the data.
func spread(i, size int) uint32 { return uint32(uint64(uint32(i+1)*0x9E3779B9) * uint64(size) >> 32) }
