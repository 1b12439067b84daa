package store

import (
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
)

func TestRemovalsKeepAnIndexExact(t *testing.T) {
	const nodes = 40
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		var x *Index
		edges, next := map[uint32][2]uint32{}, uint32(0)
		for step := range 60 {
			if step == 0 || r.IntN(3) == 0 {
				var from, to []uint32
				for i := range uint32(1 + 300/(1+step*step)) {
					edges[next+i] = [2]uint32{r.Uint32N(nodes), r.Uint32N(nodes)}
					from, to = append(from, edges[next+i][0]), append(to, edges[next+i][1])
				}
				x, next = must(x.With(must(NewCSR(t.Context(), from, to, nil, next)))), next+uint32(len(from))
			} else {
				edge := r.Uint32N(next)
				x = must(x.without(t.Context(), []uint32{edges[edge][0]}, func(l *CSR, at uint32) bool { return l.EdgeRows[at] == edge }))
				delete(edges, edge)
			}
			if step == 0 && seed%2 == 0 {
				x.segments[0].csr.large = true
			}
			first := x.segments[0].csr
			if step%25 == 24 {
				x = must(mergeIndexTail(x.segments, true))
				if len(x.segments) > 2-int(seed%2) || (first.large && x.segments[0].csr != first) {
					t.Fatalf("seed %d: compacted to %d segments, or merged a large one", seed, len(x.segments))
				}
			}
			loops := 0
			for _, ends := range edges {
				if ends[0] == ends[1] {
					loops++
				}
			}
			if x.Entries != len(edges) || x.Loops != loops {
				t.Fatalf("seed %d: %d entries and %d loops, not %d and %d", seed, x.Entries, x.Loops, len(edges), loops)
			}
			for _, all := range [][]*CSR{must(x.Segments()), {must(x.Merged())}} {
				found := 0
				for _, l := range all {
					for source := range uint32(nodes) {
						for at, end := l.Range(source); at < end; at++ {
							if ends, ok := edges[l.EdgeRows[at]]; !ok || ends != [2]uint32{source, l.Neighbours[at]} {
								t.Fatalf("seed %d: edge %d is stale", seed, l.EdgeRows[at])
							}
							found++
						}
					}
				}
				if found != len(edges) {
					t.Fatalf("seed %d: found %d of %d edges", seed, found, len(edges))
				}
			}
		}
	}
}

// copyingFile detects reads of unverified bytes: the vector points at blank, and Check copies the real bytes into it
// from text.
type copyingFile struct {
	File
	blank, text []byte
}

func (f copyingFile) Check(view []byte) error {
	for i := range f.blank {
		if len(view) > 0 && &f.blank[i] == &view[0] {
			copy(view, f.text[i:])
		}
	}
	return nil
}

func TestAPointReadChecksItsOwnBytesAlone(t *testing.T) {
	values := column.FromValues(column.Of(column.String), "aa", "bb", "cc")
	file := copyingFile{blank: make([]byte, 6), text: values.Data}
	values.Data = file.blank
	stored := &lazy[*column.Vector]{
		blob:      &Blob{Extents: [][2]int64{{0, 1 << 30}}},
		unchecked: func() (*column.Vector, File, error) { return values, file, nil },
	}
	p := &Property{Type: values.Type, segments: []segment{{rows: 3, values: stored}}}
	var got column.Vector
	if err := p.Gather(&got, []uint32{1, none}); err != nil || string(got.Bytes(0)) != "bb" || !got.IsNull(1) {
		t.Fatalf("got %q, %v", got.Data, err)
	}
	if !slices.Equal(file.blank, []byte("\x00\x00bb\x00\x00")) {
		t.Fatalf("checked %q", file.blank)
	}
}

func TestCompactFreesDeletedTextOnce(t *testing.T) {
	text := column.Of(column.String)
	p := must((&Property{Name: "s", Type: text}).With(0, column.FromValues(text, "kept", "deleted")))
	s := &Snapshot{Labels: []*Label{{Rows: 2, Properties: []*Property{p}, Deleted: newRowSet([]rowRun{newRun([]uint32{1})})}}}
	s = must(s.Compact(t.Context()))
	p = s.Labels[0].Properties[0]
	if data := must(p.segments[0].values.get()).Data; string(data) != "kept" {
		t.Fatalf("it holds %q", data)
	}
	if must(s.Compact(t.Context())).Labels[0].Properties[0] != p {
		t.Fatal("an unchanged property was rewritten")
	}
}
