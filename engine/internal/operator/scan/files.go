package scan

import (
	"fmt"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/format"
	"grism/engine/internal/operator/runtimefilter"
)

// A scan of files materializes columns late. With the conditions a > 5 and b = 1 and the output c, a batch of four rows
// is read as follows:
//
//	decode a for all rows      [7 3 9 8]  leaves the rows [0 2 3]
//	decode b for rows [0 2 3]  [1 0 1]    leaves the rows [0 3]
//	decode c for rows [0 3]
//
// Tests that can safely move are reordered as the scan runs, with the most selective first.

// Files emits the rows of files that pass its conditions. It skips the pieces whose statistics rule out every row, and
// decodes each column only for the rows that have passed the earlier tests.
type Files struct {
	Scan *bound.FileScan
	// Conditions must all be true, as in a Filter. Probes are runtime filters, which the scan may skip.
	Conditions []*bound.Expr
	Probes     []runtimefilter.Probe
	Output     []*bound.Column
}

// Info implements exec.Node.
func (f *Files) Info() exec.Info {
	return exec.Info{
		Name: f.Scan.Format + "ScanExec", Category: exec.Source, Schema: f.Output,
		Capabilities: exec.Stateless | exec.TakesPredicates | exec.TakesProjections | exec.Repeatable,
	}
}

// Detail implements exec.Node.
func (f *Files) Detail() string {
	text := fmt.Sprintf("%s, columns: [%s]%s", f.Scan.Path, bound.List(bound.Refs(f.read())), bound.Clause("where", f.Conditions))
	if len(f.Probes) > 0 {
		text += ", join filter: " + runtimefilter.Describe(f.Probes)
	}
	return text
}

// read lists the columns that the scan decodes.
func (f *Files) read() []*bound.Column {
	columns := slices.Clone(f.Output)
	for _, condition := range f.Conditions {
		columns = condition.Reads(columns)
	}
	for _, probe := range f.Probes {
		columns = probe.Key.Reads(columns)
	}
	return columns
}

// RemoveProbes implements runtimefilter.Consumer.
func (f *Files) RemoveProbes(remove func(runtimefilter.Probe) bool) {
	f.Probes = slices.DeleteFunc(slices.Clone(f.Probes), remove)
}

// Distribute implements exec.Node.
func (f *Files) Distribute(exec.Distributor) exec.Partitioning {
	return exec.SplitIf(len(f.Scan.Table.Pieces) > 1)
}

// Start implements exec.Node.
func (f *Files) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	read := f.read()
	fields := make([]int, len(read))
	for i, c := range read {
		fields[i] = c.Stored.Field
	}
	probes := runtimefilter.Published(ctx.Run, f.Probes)
	pieces, err := f.taskPieces(ctx, probes)
	if err != nil {
		return nil, err
	}
	morsels := ctx.Track(exec.NewMorsels(len(pieces), 1))
	// A reader holds about one page of each column, and pages are usually about a megabyte. Limit the workers so that
	// their readers use at most half of the memory budget.
	workers := min(int64(len(pieces)), max(ctx.Memory.Limit()/2/(int64(max(len(fields), 1))<<20), 1))
	return &exec.Pipeline{Workers: int(workers), Ordered: true, New: func(w *exec.Worker) exec.Operator {
		op := &files{
			ctx: ctx, worker: w, morsels: morsels, pieces: pieces, fields: fields,
			columns: make([]*column.Vector, len(read)), spare: column.NewBatch(2 * len(read)),
		}
		op.tests, op.movable = compileTests(ctx.Run, f.Conditions, probes, read)
		op.out.Columns = op.columns[:len(f.Output)]
		return op
	}}, nil
}

// taskPieces returns the pieces that this task must read. They are divided among tasks before the probes skip any,
// since tasks must agree on the division and may differ in which runtime filters they have.
func (f *Files) taskPieces(ctx *exec.Context, probes []runtimefilter.Probe) ([]format.Piece, error) {
	skip := func(pieces []format.Piece, conditions []*bound.Expr, probes []runtimefilter.Probe) []format.Piece {
		return slices.DeleteFunc(pieces, func(piece format.Piece) bool { return ctx.Err() != nil || excluded(ctx.Run, piece, conditions, probes) })
	}
	pieces := skip(slices.Clone(f.Scan.Table.Pieces), f.Conditions, nil)
	if ctx.Task.Index == 0 { // every task skips the same pieces, so count them once
		ctx.Count(exec.PiecesSkipped, int64(len(f.Scan.Table.Pieces)-len(pieces)))
	}
	lo, hi := ctx.Task.Bounds(len(pieces))
	pieces = skip(pieces[lo:hi], nil, probes)
	ctx.Count(exec.PiecesSkipped, int64(hi-lo-len(pieces)))
	return pieces, ctx.Err()
}

type files struct {
	ctx     *exec.Context
	worker  *exec.Worker
	morsels *exec.Morsels
	pieces  []format.Piece
	fields  []int
	reader  format.Reader

	// The first movable tests may run in any order.
	tests   []*batchTest
	movable int
	batches int

	// rows holds the positions in the batch that have passed so far, or nil if all have. columns holds each column's
	// values for those rows, or nil if it is not decoded yet. spare has two vectors for each column, which compact
	// alternates between.
	rows, scratch []uint32
	columns       []*column.Vector
	spare         *column.Batch
	tested, out   column.Batch
}

func (*files) Open() error { return nil }

func (s *files) Close() {
	if s.reader != nil {
		s.reader.Close()
		s.reader = nil
	}
}

func (s *files) Next() (*column.Batch, error) {
	for s.ctx.Err() == nil {
		n, err := s.advance()
		if n == 0 || err != nil {
			return nil, err
		}
		if s.out.Len, err = s.applyTests(n); err != nil {
			return nil, err
		}
		for i := 0; i < len(s.out.Columns) && s.out.Len > 0; i++ {
			if err := s.load(i); err != nil {
				return nil, err
			}
		}
		if s.out.Len > 0 {
			return &s.out, nil
		}
	}
	return nil, s.ctx.Err()
}

// advance moves to the next batch, opening another piece if necessary. It returns the number of rows, or 0 at the end.
func (s *files) advance() (n int, err error) {
	for ; s.ctx.Err() == nil; s.Close() {
		if s.reader == nil {
			at, end := s.morsels.Next(s.worker)
			if at == end {
				return 0, nil
			}
			if s.reader, err = s.pieces[at].Open(s.fields, s.ctx.Memory); err != nil {
				s.reader = nil
				return 0, err
			}
			s.ctx.Count(exec.PiecesRead, 1)
		}
		if n, err = s.reader.Advance(s.ctx.Settings.BatchSize); n > 0 || err != nil {
			s.ctx.Count(exec.RowsRead, int64(n))
			return n, err
		}
	}
	return 0, s.ctx.Err()
}

// load decodes the i-th column for the rows that are left, unless it is already decoded.
func (s *files) load(i int) (err error) {
	if s.columns[i] == nil {
		s.columns[i], err = s.reader.Column(i, s.rows)
	}
	return err
}

// applyTests runs the tests on a batch of n rows, and returns how many pass.
func (s *files) applyTests(n int) (int, error) {
	const reorderEvery = 16 // batches
	s.batches++
	if s.batches%reorderEvery == 2 {
		slices.SortStableFunc(s.tests[:s.movable], bySelectivity)
	}
	clear(s.columns)
	s.rows = nil
	for _, t := range s.tests {
		if t.Skip(n) {
			continue
		}
		s.tested.Len, s.tested.Columns = n, s.tested.Columns[:0]
		for _, i := range t.positions {
			if err := s.load(i); err != nil {
				return 0, err
			}
			s.tested.Columns = append(s.tested.Columns, s.columns[i])
		}
		passed, err := t.Select(&s.tested)
		if len(passed) == 0 || err != nil {
			return 0, err
		}
		if len(passed) < n {
			s.compact(passed, t)
		}
		n = len(passed)
	}
	return n, nil
}

// compact keeps the rows that passed a test. It also compacts the decoded columns that the output or a later test
// needs.
func (s *files) compact(passed []uint32, after *batchTest) {
	later := s.tests[slices.Index(s.tests, after)+1:]
	for i, v := range s.columns {
		if v == nil || (i >= len(s.out.Columns) && !slices.ContainsFunc(later, func(t *batchTest) bool { return slices.Contains(t.positions, i) })) {
			continue
		}
		if s.columns[i] = s.spare.Columns[2*i]; s.columns[i] == v {
			s.columns[i] = s.spare.Columns[2*i+1]
		}
		s.columns[i].Take(v, passed)
	}
	if s.rows == nil {
		s.scratch = append(s.scratch[:0], passed...)
	} else {
		for i, at := range passed {
			s.scratch[i] = s.scratch[at]
		}
	}
	s.rows = s.scratch[:len(passed)]
}
