package optest

import (
	"math/rand/v2"
	"strings"
	"sync/atomic"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/exec"
)

// Col makes a nullable column of a kind that has no parameters.
func Col(name string, kind column.Kind) *bound.Column {
	return &bound.Column{Name: name, Type: column.Of(kind), Nullable: true}
}

// Table is rows of boxed values, as column.FromValues takes them.
type Table struct {
	Columns []*bound.Column
	Rows    [][]any
	// Unordered makes the table's source declare that its rows have no order.
	Unordered bool
}

// layout is how a source encodes its text and nested columns.
type layout string

const (
	flat       layout = "flat"
	dictionary layout = "dictionary"
	// mixed cycles, from batch to batch, through a flat encoding and two different dictionaries.
	mixed layout = "mixed"
)

func (t Table) batch(build func(*rand.Rand, *column.Type, []any) *column.Vector) *column.Batch {
	r := rand.New(rand.NewPCG(1, 2))
	b := &column.Batch{Len: len(t.Rows)}
	for i, c := range t.Columns {
		values := make([]any, len(t.Rows))
		for j, row := range t.Rows {
			values[j] = row[i]
		}
		b.Columns = append(b.Columns, build(r, c.Type, values))
	}
	return b
}

func (t Table) source(l layout) *Source {
	s := &Source{Columns: t.Columns, Unordered: t.Unordered}
	if l != dictionary {
		s.Encodings = append(s.Encodings, t.batch(columntest.Flat))
	}
	if l != flat {
		s.Encodings = append(s.Encodings, t.batch(columntest.DictionaryEncoded))
	}
	if l == mixed {
		s.Encodings = append(s.Encodings, t.batch(columntest.DictionaryEncoded))
	}
	return s
}

// Source is a Node that serves rows from memory. Like a real operator, it overwrites each batch with the next.
type Source struct {
	Columns []*bound.Column
	// Encodings holds one or more encodings of the same rows. Successive batches are taken from each in turn.
	Encodings []*column.Batch
	Unordered bool
	// Pulls counts the calls of Next.
	Pulls atomic.Int64

	// atEnd, if set, is called when the rows run out, and Next returns its error.
	atEnd func(*exec.Context) error
	// open counts the readers that are open. If checked is set, changed records that a consumer modified a batch.
	open    atomic.Int64
	changed atomic.Bool
	checked bool
}

// Info implements exec.Node.
func (s *Source) Info() exec.Info {
	return exec.Info{Name: "MemoryExec", Category: exec.Source, Schema: s.Columns}
}

// Detail implements exec.Node.
func (s *Source) Detail() string { return "" }

// Distribute implements exec.Node.
func (*Source) Distribute(exec.Distributor) exec.Partitioning { return exec.Single }

// Start implements exec.Node.
func (s *Source) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	morsels := exec.NewMorsels(s.Encodings[0].Len, ctx.Settings.BatchSize)
	return &exec.Pipeline{Workers: max(1, morsels.Count()), Ordered: !s.Unordered, New: func(w *exec.Worker) exec.Operator {
		return &reader{source: s, ctx: ctx, worker: w, morsels: morsels, out: column.NewBatch(len(s.Columns))}
	}}, nil
}

type reader struct {
	source  *Source
	ctx     *exec.Context
	worker  *exec.Worker
	morsels *exec.Morsels
	out     *column.Batch
	rows    []uint32
	emitted string
	open    bool
}

func (r *reader) Open() error {
	r.open = true
	r.source.open.Add(1)
	return nil
}

func (r *reader) Close() {
	r.checkUnchanged()
	if r.open {
		r.open = false
		r.source.open.Add(-1)
	}
}

func (r *reader) checkUnchanged() {
	if r.emitted != "" && r.emitted != strings.Join(rowsOf(r.out), "\n") {
		r.source.changed.Store(true)
	}
}

func (r *reader) Next() (*column.Batch, error) {
	if !r.open {
		panic("optest: Next on an input that is not open")
	}
	s := r.source
	s.Pulls.Add(1)
	r.checkUnchanged()
	lo, hi := r.morsels.Next(r.worker)
	if lo == hi {
		if s.atEnd != nil {
			return nil, s.atEnd(r.ctx)
		}
		return nil, nil
	}
	r.rows = column.Resize(r.rows, hi-lo)
	for i := range r.rows {
		r.rows[i] = uint32(lo + i)
	}
	r.out.Take(s.Encodings[r.worker.Morsel%len(s.Encodings)], r.rows)
	if s.checked {
		r.emitted = strings.Join(rowsOf(r.out), "\n")
	}
	return r.out, nil
}

func rowsOf(b *column.Batch) []string {
	rows := make([]string, b.Len)
	for _, v := range b.Columns {
		for i, text := range columntest.Text(v) {
			rows[i] += text + "; "
		}
	}
	return rows
}
