package exchange

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/spill"
)

var outputType = column.Of(column.Uint32)

// Start implements exec.Node.
func (w *Write) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	newRouter, err := w.routers(ctx)
	if err != nil {
		return nil, err
	}
	input, err := ctx.Start(w.Input)
	if err != nil {
		return nil, err
	}
	if w.Outputs == 1 {
		return input.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator { return &passer{Operator: input} }), nil
	}
	types := bound.Types(w.Input.Info().Schema)
	file, sorters := spill.NewFile(ctx, types), make([]*sorter, ctx.Workers(input))
	if input.Ordered {
		sorters = sorters[:1] // so that each output keeps the order
	}
	for i := range sorters {
		sorters[i] = &sorter{
			ctx: ctx, route: newRouter(), types: types, bins: make([]bin, w.Outputs), rows: make([][]uint32, w.Outputs),
			writer: file.NewWriter(), held: memory.Reservation{Budget: ctx.Memory},
		}
	}
	err = ctx.Drain(input, len(sorters), func(w *exec.Worker, b *column.Batch) error { return sorters[w.Index].add(b) })
	if err != nil {
		return nil, err
	}
	server := &server{reader: file.NewReader()}
	for output := range w.Outputs {
		for _, s := range sorters {
			s.bins[output].output = uint32(output)
			server.bins = append(server.bins, &s.bins[output])
		}
	}
	return &exec.Pipeline{Workers: 1, New: func(*exec.Worker) exec.Operator { return server }}, nil
}

// numbered adds to batches the number of their output.
type numbered struct {
	numbers column.Vector
	out     column.Batch
}

func (n *numbered) number(b *column.Batch, output uint32) *column.Batch {
	n.numbers.Reset(outputType, b.Len)
	for i, numbers := 0, column.Values[uint32](&n.numbers); i < len(numbers); i++ {
		numbers[i] = output
	}
	n.out.Len, n.out.Columns = b.Len, append(append(n.out.Columns[:0], b.Columns...), &n.numbers)
	return &n.out
}

// passer streams all rows to the one output.
type passer struct {
	exec.Operator
	numbered
}

func (p *passer) Next() (*column.Batch, error) {
	b, err := p.Operator.Next()
	if b == nil {
		return nil, err
	}
	return p.number(b, 0), nil
}

// bin is one worker's rows for one output: first those on disk, then those in memory.
type bin struct {
	output  uint32
	spilled spill.Run
	batches []*column.Batch
}

// sorter deals one worker's rows into bins.
type sorter struct {
	ctx    *exec.Context
	route  router
	types  []*column.Type
	bins   []bin
	rows   [][]uint32
	writer *spill.Writer
	held   memory.Reservation
}

func (s *sorter) add(b *column.Batch) error {
	for i := range s.rows {
		s.rows[i] = s.rows[i][:0]
	}
	if err := s.route(b, s.rows); err != nil {
		return err
	}
	size := s.held.Size()
	for i, rows := range s.rows {
		if len(rows) > 0 {
			last := s.open(&s.bins[i], len(rows))
			size -= 2 * last.Size() // vectors grow by doubling
			last.AppendRows(b, rows)
			size += 2 * last.Size()
		}
	}
	if s.held.Force(size); size < s.ctx.Memory.Room()/2 {
		return nil
	}
	return s.spill()
}

// open gives a batch of the bin that has room for so many rows.
func (s *sorter) open(bin *bin, rows int) *column.Batch {
	if n := len(bin.batches); n > 0 && bin.batches[n-1].Len+rows <= s.ctx.Settings.BatchSize {
		return bin.batches[n-1]
	}
	b := column.EmptyBatch(s.types)
	bin.batches = append(bin.batches, b)
	return b
}

func (s *sorter) spill() error {
	s.ctx.Count(exec.Spills, 1)
	for i := range s.bins {
		bin := &s.bins[i]
		for _, b := range bin.batches {
			if err := s.writer.Write(&bin.spilled, b); err != nil {
				return err
			}
		}
		bin.batches = nil
	}
	s.held.Release()
	return nil
}

// server gives the bins' rows in turn.
type server struct {
	bins   []*bin
	reader *spill.Reader
	numbered
}

func (*server) Open() error { return nil }

func (s *server) Close() { s.reader.Release() }

func (s *server) Next() (b *column.Batch, err error) {
	for ; len(s.bins) > 0; s.bins = s.bins[1:] {
		switch bin := s.bins[0]; {
		case len(bin.spilled) > 0:
			if b, err = s.reader.Read(bin.spilled[0]); err != nil {
				return nil, err
			}
			bin.spilled = bin.spilled[1:]
		case len(bin.batches) > 0:
			b, bin.batches[0] = bin.batches[0], nil
			bin.batches = bin.batches[1:]
		default:
			continue
		}
		return s.number(b, s.bins[0].output), nil
	}
	return nil, nil
}
