package step

import (
	"math"
	"math/bits"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/adjacency"
)

// A factorized count sums a tree of links from its leaves, and never lists the matches. To count the paths a→b→c for
// each a, openBranch first computes a weight for every possible b, which is its number of edges to a c:
//
//	b        0 1 2
//	weights  2 0 3
//
// A row's factor is then the sum of the weights of a's neighbours: 5 for the neighbours [0 2], and 0 for [1]. If
// several branches hang from b, its weight is the product of their factors.

// saturated is the value at which counts stop instead of overflowing. It raises an error only if it reaches a result.
const saturated = math.MaxInt64

func addCounts(a, b int64) int64 { return int64(min(uint64(a)+uint64(b), saturated)) }

func multiplyCounts(a, b int64) int64 {
	if hi, lo := bits.Mul64(uint64(a), uint64(b)); hi == 0 && lo < saturated {
		return int64(lo)
	}
	return saturated
}

// branch counts the matches of a bound.Branch. It is shared by workers.
type branch struct {
	how      bound.How
	accesses []adjacency.Access
	// mask, if set, marks the far ends that pass the branch's tests. weights is set if the branch has children, and
	// holds the number of matches below each far end, which is 0 outside the mask.
	mask    adjacency.Bitset
	weights []int64
}

// openBranch opens a branch's indexes, and computes its mask and weights from the leaves up. rows estimates how many
// entities will be looked up.
func openBranch(ctx *exec.Context, spec *bound.Branch, rows float64) (b *branch, err error) {
	b = &branch{how: spec.How}
	far := spec.Link.Other(spec.From)
	if b.accesses, err = adjacency.Open(spec.Link, spec.From, rows); err != nil {
		return nil, err
	}
	if b.mask, err = adjacency.BuildMask(ctx, far, spec.Mask); err != nil || len(spec.Branches) == 0 {
		return b, err
	}
	size := far.Domain.Size()
	children := make([]*branch, len(spec.Branches))
	for i, child := range spec.Branches {
		if children[i], err = openBranch(ctx, child, float64(size)); err != nil {
			return nil, err
		}
	}
	if err := ctx.Memory.Reserve(int64(size) * 8); err != nil {
		return nil, err
	}
	b.weights = make([]int64, size)
	err = adjacency.ScanDomain(ctx, far, func() func(uint32, *column.Batch) error {
		var c counter
		return func(first uint32, batch *column.Batch) error {
			b.weigh(&c, children, column.Values[uint32](batch.Columns[0]), b.weights[first:][:batch.Len])
			return nil
		}
	})
	for _, child := range children {
		ctx.Memory.Release(int64(len(child.weights)+len(child.mask)) * 8)
	}
	return b, err
}

// weigh sets the weight of each of entities to the product of its children's factors, or to 0 if the mask excludes it.
// It may overwrite entities.
func (b *branch) weigh(c *counter, children []*branch, entities []uint32, weights []int64) {
	for i, end := range entities {
		weights[i] = 1
		if b.mask != nil && b.mask.Bit(end) == 0 {
			entities[i], weights[i] = column.None, 0
		}
	}
	for _, child := range children {
		for i, factor := range c.factors(child, endpoints{from: entities}) {
			weights[i] = multiplyCounts(weights[i], factor)
		}
	}
}

// counter holds one worker's buffers for counting.
type counter struct {
	rangeFinder
	counts []int64
	// probe, if set, tests every far end. The branch then has no mask and no weights.
	probe    *prober
	selected []uint32
}

// factors returns each row's number of matches, adjusted for the branch's How: at least 1 for Optional, at most 1 for
// Semi, and for Anti 1 if there are none and else 0. The result is valid until the next call.
func (c *counter) factors(b *branch, e endpoints) []int64 {
	counts := column.Resize(c.counts, len(e.from))
	c.counts = counts
	clear(counts)
	all := c.probe == nil && b.mask == nil && b.weights == nil
	for i := range b.accesses {
		a := &b.accesses[i]
		if all && e.into == nil && e.avoid == nil && a.Roles == nil && !a.SkipLoops {
			a.CSR.AddLengths(counts, e.from, a.FromBase)
			continue
		}
		ranges := c.find(a, e)
		for i, r := range ranges {
			if !all && i%adjacency.PrefetchGroup == 0 {
				adjacency.Prefetch(a.CSR.Neighbours, ranges[i:min(i+adjacency.PrefetchGroup, len(ranges))])
			}
			if c.probe != nil {
				counts[r.Row] += c.probe.count(a, r, &c.selected)
			} else {
				counts[r.Row] = addCounts(counts[r.Row], b.count(a.CSR.Neighbours[r.Lo:r.Hi], a.ToBase))
			}
		}
	}
	if b.how != bound.Inner {
		for i, n := range counts {
			switch b.how {
			case bound.Optional:
				counts[i] = max(n, 1)
			case bound.Semi:
				counts[i] = min(n, 1)
			default:
				counts[i] = 1 - min(n, 1)
			}
		}
	}
	return counts
}

// count returns the total weight of the far ends, to each of which base is added. For a semi or anti branch it may stop
// at the first match and return 1.
func (b *branch) count(ends []uint32, base uint32) int64 {
	var sum, carries uint64
	weights, mask := b.weights, b.mask
	switch {
	case weights == nil && mask == nil:
		return int64(len(ends))
	case !b.how.Adds():
		for _, end := range ends {
			if (weights == nil && mask.Bit(end+base) != 0) || (weights != nil && weights[end+base] != 0) {
				return 1
			}
		}
	case weights == nil:
		sum = adjacency.CountMarked(mask, ends, base)
	default:
		for _, end := range ends {
			// Every weight is below 2^63, so the sum sets its top bit before it can wrap, and carries remembers that.
			sum += uint64(weights[end+base])
			carries |= sum
		}
	}
	if carries>>63 != 0 {
		return saturated
	}
	return int64(sum)
}
