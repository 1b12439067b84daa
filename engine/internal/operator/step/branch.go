package step

import (
	"math"
	"math/bits"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/adjacency"
)

// saturated is the count that stands for any that does not fit. It raises only if it reaches a result.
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
	// mask holds the far ends that count. If more hangs from them, weights holds what each counts for.
	mask    adjacency.Bitset
	weights []int64
}

// openBranch works out, from the leaves up, what each far end counts for.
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

// weigh multiplies the factors of the children for some far ends, whose numbers it may overwrite.
func (b *branch) weigh(c *counter, children []*branch, entities []uint32, weights []int64) {
	for i, end := range entities {
		if weights[i] = 1; b.mask != nil && b.mask.Bit(end) == 0 {
			entities[i], weights[i] = column.None, 0
		}
	}
	for _, child := range children {
		for i, factor := range c.factors(child, endpoints{from: entities}) {
			weights[i] = multiplyCounts(weights[i], factor)
		}
	}
}

// counter is one worker's memory for counting.
type counter struct {
	rangeFinder
	counts []int64
	// probe, if set, tests every far end. The branch then has no mask and no weights.
	probe    *prober
	selected []uint32
}

// factors gives the branch's factor for each row.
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
		for i, s := range ranges {
			if !all && i%adjacency.PrefetchGroup == 0 {
				adjacency.Prefetch(a.CSR.Neighbours, ranges[i:min(i+adjacency.PrefetchGroup, len(ranges))])
			}
			if c.probe != nil {
				counts[s.Row] += c.probe.count(a, s, &c.selected)
			} else {
				counts[s.Row] = addCounts(counts[s.Row], b.count(a.CSR.Neighbours[s.Lo:s.Hi], a.ToBase))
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

// count sums what some far ends count for. Where only a first match matters, it stops there.
func (b *branch) count(ends []uint32, base uint32) int64 {
	var sum, carries uint64
	switch weights, mask := b.weights, b.mask; {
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
			// Neither term reaches the top bit, so an overflow shows there before it can wrap.
			sum += uint64(weights[end+base])
			carries |= sum
		}
	}
	if carries>>63 != 0 {
		return saturated
	}
	return int64(sum)
}
