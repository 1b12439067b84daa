package infer

import (
	"errors"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/physical"
	"grism/engine/internal/store"
)

// semiNaive applies one recursive rule to the new facts of each round. Its operators and hash tables last from round to
// round, so a round of one fact allocates nothing. optimizer/semi_naive.go shows the plans.
type semiNaive struct {
	run         *exec.Run
	options     physical.Options
	recursion   *optimizer.Recursion
	newConsumer func() func(*column.Batch) error
	// size returns the number of facts that the rule reads. plannedSize is what it was when the joins were last ordered, and
	// plannedText shows that order.
	size        func() int
	plannedSize int
	plannedText string

	streams []*stream
	indexes physical.Indexes
	// growing holds the tables that grow and have been built, each after those that its own streams probe.
	growing []growingIndex
}

type growingIndex struct {
	*physical.Index
	streams []*stream
}

// stream is a Delta with its operators, which are made when it first has new facts.
type stream struct {
	physical.Delta
	newConsumer func() func(*column.Batch) error
	pipeline    *exec.Pipeline
	workers     []*streamWorker
	// fanout is the number of rows that it last emitted for each fact.
	fanout float64
}

type streamWorker struct {
	exec.Worker
	operator exec.Operator
	consume  func(*column.Batch) error
	rows     int
}

var errTablesTooLarge = errors.New("the hash tables of the rule do not fit in memory")

// planSemiNaive returns nil if the rule can only be applied naively.
func (f *fixpoint) planSemiNaive(a *application) (*semiNaive, error) {
	recursion, err := f.result.program.recursionOf(a.rule, f.base, f.sources, f.env)
	if recursion == nil || err != nil {
		return nil, err
	}
	size := func() (n int) {
		for _, relation := range a.inputs {
			_, hi := relation.Delta()
			n += hi
		}
		return n
	}
	return &semiNaive{run: f.run, options: f.env.Physical, recursion: recursion, newConsumer: f.consumerFor(a), size: size}, nil
}

func (p *Program) recursionOf(r *rule, snapshot *store.Snapshot, heads []*bound.Head, env *Environment) (*optimizer.Recursion, error) {
	body, err := p.bind(r, p.plan, snapshot, env)
	if err != nil {
		return nil, err
	}
	return optimizer.NewRecursion(r.project(body, snapshot), heads, env.Optimizer)
}

// round emits the rows that the facts of the last round add to the body. After errTablesTooLarge it has emitted only some,
// and has freed its tables.
func (s *semiNaive) round() error {
	const growth = 4 // of the facts, before the joins are ordered again
	if size := s.size(); size >= growth*s.plannedSize {
		s.plannedSize = size
		s.plan()
	}
	for _, index := range s.growing {
		if err := s.update(index); err != nil {
			return s.abandon(err)
		}
	}
	for _, st := range s.streams {
		if lo, hi := st.Head.Facts.Delta(); lo == hi {
			continue
		}
		if err := s.start(st); err != nil {
			return s.abandon(err)
		}
		if err := st.pull(s.run, s.run.Settings.Parallelism); err != nil {
			return err
		}
	}
	return nil
}

// abandon turns the error of a table that did not fit into errTablesTooLarge, and returns any other as it is.
func (s *semiNaive) abandon(err error) error {
	if fault.KindOf(err) != fault.MemoryLimit || s.run.Err() != nil {
		return err
	}
	s.streams = nil
	s.dropUnusedIndexes()
	return errTablesTooLarge
}

// plan orders the joins for the facts that there are now. The tables that the new order still probes are kept.
func (s *semiNaive) plan() {
	deltas, text := s.recursion.Deltas(), ""
	for _, delta := range deltas {
		text += bound.Text(delta.Plan)
	}
	if text == s.plannedText {
		return
	}
	s.plannedText, s.streams = text, nil
	for _, delta := range deltas {
		s.streams = append(s.streams, &stream{Delta: physical.NewDelta(delta, s.recursion.Columns(), &s.indexes, s.options), newConsumer: s.newConsumer})
	}
	s.dropUnusedIndexes()
}

func (s *semiNaive) dropUnusedIndexes() {
	unused := map[*physical.Index]bool{}
	for _, index := range s.indexes.All {
		unused[index] = true
	}
	var mark func(physical.Delta)
	mark = func(delta physical.Delta) {
		for _, index := range delta.Indexes {
			if unused[index] {
				delete(unused, index)
				for _, inner := range index.Deltas {
					mark(inner)
				}
			}
		}
	}
	for _, st := range s.streams {
		mark(st.Delta)
	}
	for index := range unused {
		index.Release()
	}
	s.indexes.All = slices.DeleteFunc(s.indexes.All, func(index *physical.Index) bool { return unused[index] })
	s.growing = slices.DeleteFunc(s.growing, func(index growingIndex) bool { return unused[index.Index] })
}

// start starts a stream, unless that has been done. A table that it is the first to probe starts with the rows of the
// older facts, and is then brought up to date.
func (s *semiNaive) start(st *stream) (err error) {
	if st.pipeline != nil {
		return nil
	}
	const assumedFanout = 64
	if st.pipeline, err = s.run.Start(st.Root); err != nil {
		return err
	}
	st.fanout = assumedFanout
	for _, index := range st.Indexes {
		if !index.Grows || slices.ContainsFunc(s.growing, func(g growingIndex) bool { return g.Index == index }) {
			continue
		}
		g := growingIndex{Index: index}
		for _, delta := range index.Deltas {
			inner := &stream{Delta: delta, newConsumer: func() func(*column.Batch) error { return index.Adder(delta.Root.Info().Schema) }}
			if g.streams = append(g.streams, inner); err == nil {
				err = s.start(inner)
			}
		}
		if err != nil {
			return err
		}
		s.growing = append(s.growing, g)
		if err := s.update(g); err != nil {
			return err
		}
	}
	return nil
}

func (s *semiNaive) update(index growingIndex) error {
	index.BeginRound()
	for _, st := range index.streams {
		if err := st.pull(s.run, 1); err != nil {
			return err
		}
	}
	return index.Seal()
}

// pull streams the new facts, on several workers if they are worth waking.
func (st *stream) pull(run *exec.Run, parallelism int) (err error) {
	const (
		minWork   = 10_000 // rows for each worker
		perWorker = 8      // morsels
	)
	lo, hi := st.Head.Facts.Delta()
	if lo == hi {
		return nil
	}
	workers := max(min(parallelism, hi-lo, int(float64(hi-lo)*(1+st.fanout)/minWork)), 1)
	for len(st.workers) < workers {
		w := &streamWorker{Worker: exec.Worker{Index: len(st.workers)}, consume: st.newConsumer()}
		w.operator, st.workers = st.pipeline.New(&w.Worker), append(st.workers, w)
		if run.Defer(w.operator.Close); err == nil {
			err = w.operator.Open()
		}
	}
	switch {
	case err != nil:
	case workers == 1:
		err = st.workers[0].pull(lo, hi)
	default:
		err = st.pullInParallel(run, workers, lo, exec.NewMorsels(hi-lo, min((hi-lo)/(perWorker*workers), run.Settings.BatchSize)))
	}
	rows := 0
	for _, w := range st.workers {
		rows, w.rows = rows+w.rows, 0
	}
	st.fanout = float64(rows) / float64(hi-lo)
	return err
}

func (st *stream) pullInParallel(run *exec.Run, workers, first int, morsels *exec.Morsels) error {
	return run.Parallel(workers, func(i int) (err error) {
		w := st.workers[i]
		for lo, hi := morsels.Next(&w.Worker); lo < hi && err == nil; lo, hi = morsels.Next(&w.Worker) {
			err = w.pull(first+lo, first+hi)
		}
		return err
	})
}

func (w *streamWorker) pull(lo, hi int) error {
	w.Facts.Lo, w.Facts.Hi = lo, hi
	for {
		b, err := w.operator.Next()
		if b == nil || err != nil {
			return err
		}
		w.rows += b.Len
		if err := w.consume(b); err != nil {
			return err
		}
	}
}
