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

// direction is what one hop reads, forwards or backwards: direct leads from entity to entity, enter from an entity to a
// hyperedge, and leave from there to an entity.
type direction struct{ direct, enter, leave []adjacency.Access }

// openDirections opens the backward way only for a search that can use it.
func openDirections(spec *bound.Search, visits float64) (forward, backward *direction, err error) {
	open := func(link *bound.Link, from *bound.Column) (accesses []adjacency.Access) {
		if link != nil && err == nil {
			accesses, err = adjacency.Open(link, from, visits)
		}
		return accesses
	}
	forward = &direction{open(spec.Direct, spec.At), open(spec.Enter, spec.At), open(spec.Leave, spec.Via)}
	const wide = 8 // a search that visits one entity in so many may turn to looking back from the others
	if spec.Into || (spec.Mode >= bound.Shortest && spec.Enter == nil && visits*wide > float64(spec.At.Domain.Size())) {
		backward = &direction{open(spec.Direct, spec.Next), open(spec.Leave, spec.Next), open(spec.Enter, spec.Via)}
	}
	return forward, backward, err
}

// traversal is one worker's view of what a search may cross. It tests a hyperedge when it first meets it.
type traversal struct {
	ctx  *exec.Context
	spec *bound.Search
	held memory.Reservation
	size int64

	edgeFilter      *eval.Filter
	tested, allowed adjacency.Bitset
	untested        []uint32
	all, passing    []adjacency.Range
}

func newTraversal(ctx *exec.Context, spec *bound.Search) *traversal {
	t := &traversal{ctx: ctx, spec: spec, held: memory.Reservation{Budget: ctx.Memory}}
	if len(spec.EdgeFilter) > 0 {
		t.edgeFilter = eval.CompileFilter(spec.EdgeFilter, []*bound.Column{spec.Via})
	}
	return t
}

// reserve takes more bytes of the budget, until the operator closes.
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

// grow gives s with the capacity for n more, reserved in the budget.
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

// edgeRanges gives the entries of a direct arm that may be crossed from some entities, valid until the next call.
func (t *traversal) edgeRanges(a *adjacency.Access, from []uint32) ([]adjacency.Range, error) {
	return t.filteredRanges(a, from, a.CSR.EdgeRows, a.EdgeBase)
}

// hyperedgeRanges is overEdges for an arm that enters hyperedges.
func (t *traversal) hyperedgeRanges(a *adjacency.Access, from []uint32) ([]adjacency.Range, error) {
	return t.filteredRanges(a, from, a.CSR.Neighbours, a.ToBase)
}

func (t *traversal) filteredRanges(a *adjacency.Access, from, via []uint32, base uint32) ([]adjacency.Range, error) {
	if t.all = a.AppendRanges(t.all[:0], from); t.edgeFilter == nil {
		return t.all, nil
	}
	if err := t.testNewEdges(via, base); err != nil {
		return nil, err
	}
	t.passing = t.passing[:0]
	for _, s := range t.all {
		for at := s.Lo; at < s.Hi; at++ {
			if !t.allowed.Has(via[at] + base) {
				t.passing, s.Lo = adjacency.AppendRange(t.passing, s.Row, s.Lo, at), at+1
			}
		}
		t.passing = adjacency.AppendRange(t.passing, s.Row, s.Lo, s.Hi)
	}
	return t.passing, nil
}

// testNewEdges tests the hyperedges of the latest spans that are new.
func (t *traversal) testNewEdges(via []uint32, base uint32) (err error) {
	if t.allowed == nil {
		both, err := t.newBitset(2 * 64 * adjacency.BitsetWords(t.spec.Via.Domain.Size()))
		if err != nil {
			return err
		}
		t.tested, t.allowed = both[:len(both)/2], both[len(both)/2:]
	}
	for _, s := range t.all {
		for _, hyperedge := range via[s.Lo:s.Hi] {
			if hyperedge += base; !t.tested.Has(hyperedge) {
				t.tested.Set(hyperedge)
				if t.untested = append(t.untested, hyperedge); len(t.untested) == adjacency.ScanRows {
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
