package search

import (
	"unsafe"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/adjacency"
)

// direction holds the index accesses for one hop, forwards or backwards. direct leads from entity to entity over an
// edge. enter leads from an entity to a hyperedge, and leave from that hyperedge to an entity.
type direction struct{ direct, enter, leave []adjacency.Access }

// openDirections opens the indexes of a search. backward is nil unless the search has a target, or is large enough that
// its BFS may go bottom-up.
func openDirections(spec *bound.Search, visits float64) (forward, backward *direction, err error) {
	open := func(link *bound.Link, from *bound.Column) (accesses []adjacency.Access) {
		if link != nil && err == nil {
			accesses, err = adjacency.Open(link, from, visits)
		}
		return accesses
	}
	forward = &direction{open(spec.Direct, spec.At), open(spec.Enter, spec.At), open(spec.Leave, spec.Via)}
	const wide = 8 // visiting more than one entity in this many makes bottom-up steps likely
	if spec.Into || (spec.Mode >= bound.Shortest && spec.Enter == nil && visits*wide > float64(spec.At.Domain.Size())) {
		backward = &direction{open(spec.Direct, spec.Next), open(spec.Leave, spec.Next), open(spec.Enter, spec.Via)}
	}
	return forward, backward, err
}

// traversal is the context that one worker's searches share: their memory reservation, and the edge filter. The filter
// is evaluated when an edge or hyperedge is first met, and the result is cached.
type traversal struct {
	ctx  *exec.Context
	spec *bound.Search
	held memory.Reservation
	size int64

	edgeFilter *eval.Filter
	// tested marks the edges that the filter has seen, and allowed those that passed. untested queues the next batch.
	tested, allowed adjacency.Bitset
	untested        []uint32
	// all and passing hold the latest ranges, before and after the filter.
	all, passing []adjacency.Range
}

func newTraversal(ctx *exec.Context, spec *bound.Search) *traversal {
	t := &traversal{ctx: ctx, spec: spec, held: memory.Reservation{Budget: ctx.Memory}}
	if len(spec.EdgeFilter) > 0 {
		t.edgeFilter = eval.CompileFilter(spec.EdgeFilter, []*bound.Column{spec.Via})
	}
	return t
}

// reserve adds bytes to the worker's reservation, which is held until the operator closes.
func (t *traversal) reserve(bytes int) error {
	if err := t.held.Resize(t.size + int64(bytes)); err != nil {
		return err
	}
	t.size += int64(bytes)
	return nil
}

func (t *traversal) newBitset(size int) (adjacency.Bitset, error) {
	if err := t.reserve(8 * adjacency.BitsetWords(size)); err != nil {
		return nil, err
	}
	return make(adjacency.Bitset, adjacency.BitsetWords(size)), nil
}

// grow returns s with capacity for n more elements, and reserves any new memory in the budget.
func grow[T uint32 | uint64](t *traversal, s []T, n int) ([]T, error) {
	if len(s)+n <= cap(s) {
		return s, nil
	}
	size := max(len(s)+n, 2*cap(s))
	if err := t.reserve((size - cap(s)) * int(unsafe.Sizeof(T(0)))); err != nil {
		return s, err
	}
	return append(column.Make[T](size)[:0], s...), nil
}

// edgeRanges returns the ranges of edges that lead from the given entities and pass the edge filter. They are valid
// until the next call.
func (t *traversal) edgeRanges(a *adjacency.Access, from []uint32) ([]adjacency.Range, error) {
	return t.filteredRanges(a, from, a.CSR.EdgeRows, a.EdgeBase)
}

// hyperedgeRanges is edgeRanges for an index access that leads from entities to hyperedges.
func (t *traversal) hyperedgeRanges(a *adjacency.Access, from []uint32) ([]adjacency.Range, error) {
	return t.filteredRanges(a, from, a.CSR.Neighbours, a.ToBase)
}

// filteredRanges returns the ranges of from, without the entries whose edge, via[entry]+base, fails the filter.
func (t *traversal) filteredRanges(a *adjacency.Access, from, via []uint32, base uint32) ([]adjacency.Range, error) {
	t.all = a.AppendRanges(t.all[:0], from)
	if t.edgeFilter == nil {
		return t.all, nil
	}
	if err := t.testNewEdges(via, base); err != nil {
		return nil, err
	}
	t.passing = t.passing[:0]
	for _, r := range t.all {
		for at := r.Lo; at < r.Hi; at++ {
			if !t.allowed.Has(via[at] + base) {
				t.passing, r.Lo = adjacency.AppendRange(t.passing, r.Row, r.Lo, at), at+1
			}
		}
		t.passing = adjacency.AppendRange(t.passing, r.Row, r.Lo, r.Hi)
	}
	return t.passing, nil
}

// testNewEdges evaluates the filter on the edges in t.all that have not been tested yet.
func (t *traversal) testNewEdges(via []uint32, base uint32) (err error) {
	if t.allowed == nil {
		both, err := t.newBitset(2 * 64 * adjacency.BitsetWords(t.spec.Via.Domain.Size()))
		if err != nil {
			return err
		}
		t.tested, t.allowed = both[:len(both)/2], both[len(both)/2:]
	}
	for _, r := range t.all {
		for _, hyperedge := range via[r.Lo:r.Hi] {
			hyperedge += base
			if !t.tested.Has(hyperedge) {
				t.tested.Set(hyperedge)
				t.untested = append(t.untested, hyperedge)
				if len(t.untested) == adjacency.ScanRows {
					if err := t.flushTests(); err != nil {
						return err
					}
				}
			}
		}
	}
	return t.flushTests()
}

func (t *traversal) flushTests() error {
	if len(t.untested) == 0 {
		return nil
	}
	passed, err := t.edgeFilter.Select(&column.Batch{Len: len(t.untested), Columns: []*column.Vector{column.Wrap(t.spec.Via.Type, t.untested)}})
	for _, at := range passed {
		t.allowed.Set(t.untested[at])
	}
	t.untested = t.untested[:0]
	return err
}
