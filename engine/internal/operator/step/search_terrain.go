package step

import (
	"unsafe"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

// way is what one hop reads, forwards or backwards: direct leads from entity to entity, enter from an entity to a
// hyperedge, and leave from there to an entity.
type way struct{ direct, enter, leave []arm }

// openWays opens the backward way only for a search that can use it.
func openWays(spec *bound.Search, visits float64) (forward, backward *way, err error) {
	open := func(link *bound.Link, from *bound.Column) (arms []arm) {
		if link != nil && err == nil {
			arms, err = openArms(link, from, visits)
		}
		return arms
	}
	forward = &way{open(spec.Direct, spec.At), open(spec.Enter, spec.At), open(spec.Leave, spec.Via)}
	const wide = 8 // a search that visits one entity in so many may turn to looking back from the others
	if spec.Into || (spec.Mode >= bound.Shortest && spec.Enter == nil && visits*wide > float64(spec.At.Domain.Size())) {
		backward = &way{open(spec.Direct, spec.Next), open(spec.Leave, spec.Next), open(spec.Enter, spec.Via)}
	}
	return forward, backward, err
}

// terrain is one worker's view of what a search may cross. It tests a hyperedge when it first meets it.
type terrain struct {
	ctx  *exec.Context
	spec *bound.Search
	held memory.Reservation
	size int64

	test            *eval.Filter
	tested, allowed bitset
	untested        []uint32
	all, open       []span
}

func newTerrain(ctx *exec.Context, spec *bound.Search) *terrain {
	t := &terrain{ctx: ctx, spec: spec, held: memory.Reservation{Budget: ctx.Memory}}
	if len(spec.Crossable) > 0 {
		t.test = eval.CompileFilter(spec.Crossable, []*bound.Column{spec.Via})
	}
	return t
}

// reserve takes more bytes of the budget, until the operator closes.
func (t *terrain) reserve(bytes int) error {
	if err := t.held.Resize(t.size + int64(bytes)); err != nil {
		return err
	}
	t.size += int64(bytes)
	return nil
}

func (t *terrain) newBitset(size int) (bitset, error) {
	if err := t.reserve(8 * bitsetWords(size)); err != nil {
		return nil, err
	}
	return make(bitset, bitsetWords(size)), nil
}

// roomFor gives s with the capacity for n more, reserved in the budget.
func roomFor[T uint32 | uint64](t *terrain, s []T, n int) ([]T, error) {
	if len(s)+n <= cap(s) {
		return s, nil
	}
	size := max(len(s)+n, 2*cap(s))
	if err := t.reserve((size - cap(s)) * int(unsafe.Sizeof(T(0)))); err != nil {
		return s, err
	}
	return append(column.Make[T](size)[:0], s...), nil
}

// overEdges gives the entries of a direct arm that may be crossed from some entities, valid until the next call.
func (t *terrain) overEdges(a *arm, from []uint32) ([]span, error) {
	return t.crossable(a, from, a.lists.Via, a.edgeBase)
}

// intoHyperedges is overEdges for an arm that enters hyperedges.
func (t *terrain) intoHyperedges(a *arm, from []uint32) ([]span, error) {
	return t.crossable(a, from, a.lists.To, a.ToBase)
}

func (t *terrain) crossable(a *arm, from, via []uint32, base uint32) ([]span, error) {
	if t.all = a.spans(t.all[:0], from); t.test == nil {
		return t.all, nil
	}
	if err := t.judge(via, base); err != nil {
		return nil, err
	}
	t.open = t.open[:0]
	for _, s := range t.all {
		for at := s.lo; at < s.hi; at++ {
			if !t.allowed.has(via[at] + base) {
				t.open, s.lo = appendSpan(t.open, s.row, s.lo, at), at+1
			}
		}
		t.open = appendSpan(t.open, s.row, s.lo, s.hi)
	}
	return t.open, nil
}

// judge tests the hyperedges of the latest spans that are new.
func (t *terrain) judge(via []uint32, base uint32) (err error) {
	if t.allowed == nil {
		both, err := t.newBitset(2 * 64 * bitsetWords(t.spec.Via.Domain.Size()))
		if err != nil {
			return err
		}
		t.tested, t.allowed = both[:len(both)/2], both[len(both)/2:]
	}
	for _, s := range t.all {
		for _, hyperedge := range via[s.lo:s.hi] {
			if hyperedge += base; !t.tested.has(hyperedge) {
				t.tested.set(hyperedge)
				if t.untested = append(t.untested, hyperedge); len(t.untested) == sweepRows {
					if err := t.runTest(); err != nil {
						return err
					}
				}
			}
		}
	}
	return t.runTest()
}

func (t *terrain) runTest() error {
	if len(t.untested) == 0 {
		return nil
	}
	passed, err := t.test.Select(&column.Batch{Len: len(t.untested), Columns: []*column.Vector{column.Wrap(t.spec.Via.Type, t.untested)}})
	for _, at := range passed {
		t.allowed.set(t.untested[at])
	}
	t.untested = t.untested[:0]
	return err
}

func entriesOf(spans []span) (n int) {
	for _, s := range spans {
		n += int(s.hi - s.lo)
	}
	return n
}
