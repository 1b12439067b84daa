package order

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// run is sorted rows on disk.
type run struct {
	file   *spill.File
	chunks spill.Run
}

// chunkBytes is the size in which runs are written and read. A merge holds a chunk of each, so smaller ones let it
// take more runs at once; but under 32 KB the cost of each begins to tell.
func (g *gathering) chunkBytes() int64 {
	limit := g.ctx.Memory.Limit()
	return max(min(limit/1024, 256<<10), min(limit/64, 32<<10), 1)
}

// chunkRows is how many rows make a chunk, of some that take so many bytes.
func (g *gathering) chunkRows(rows int, bytes int64) int {
	return int(max(g.chunkBytes()*int64(rows)/max(bytes, int64(rows)), 1))
}

// write adds sorted rows to the run, step of them in a chunk.
func (r *run) write(s *sorted, step int) error {
	w := r.file.NewWriter()
	defer w.Release()
	var rows []uint32
	all, b := &column.Batch{Columns: s.columns}, column.NewBatch(len(s.columns))
	for lo := 0; lo < len(s.words); lo += step {
		rows = s.rows(rows, lo, min(lo+step, len(s.words)))
		b.Take(all, rows)
		if err := w.Write(&r.chunks, b); err != nil {
			return err
		}
	}
	return nil
}

// merge joins runs until few enough are left, and gives the pipeline that merges those as it is read.
func (g *gathering) merge() (*exec.Pipeline, error) {
	// Half of the allowance holds a chunk of each run, and half the ranges that workers are sorting.
	half := g.allowance() / 2
	fanIn := int(max(half/(g.chunkBytes()+int64(len(g.types))*vectorBytes), 4))
	workers := min(g.ctx.Settings.Parallelism, max(fanIn/8, 2))
	// A range takes about three times its size to sort, and a larger one than this is slower, for the cache.
	rangeBytes := min(half/3/int64(workers), 4<<20+int64(min(len(g.runs), fanIn))*g.chunkBytes()/4)
	for len(g.runs) > fanIn {
		if err := g.pass(fanIn, workers, rangeBytes); err != nil {
			return nil, err
		}
	}
	d := g.newDealer(g.runs, rangeBytes)
	return &exec.Pipeline{Workers: workers, Ordered: true, New: func(w *exec.Worker) exec.Operator {
		return &merger{dealer: d, worker: w, pile: newPile(g.ctx, g.keys), sorted: new(sorted), out: column.NewBatch(g.shape.outputs)}
	}}, nil
}

// pass merges groups of neighbouring runs, as many as it takes to leave fanIn, or else all.
func (g *gathering) pass(fanIn, workers int, rangeBytes int64) error {
	size := fanIn / workers
	groups := slices.Collect(slices.Chunk(g.runs, size))
	groups = groups[:min(len(groups), (len(g.runs)-fanIn+size-2)/(size-1))]
	file, merged := spill.NewFile(g.ctx, g.types), make([]run, len(groups))
	err := g.ctx.Parallel(workers, func(worker int) error {
		for i := worker; i < len(groups); i += workers {
			merged[i].file = file
			if err := g.mergeInto(&merged[i], groups[i], rangeBytes); err != nil {
				return err
			}
		}
		return nil
	})
	rest := g.runs[min(len(groups)*size, len(g.runs)):]
	if len(rest) == 0 {
		for _, r := range g.runs {
			r.file.Close()
		}
	}
	g.runs = append(merged, rest...)
	return err
}

func (g *gathering) mergeInto(out *run, runs []run, rangeBytes int64) error {
	d, p := g.newDealer(runs, rangeBytes), newPile(g.ctx, g.keys)
	defer p.clear()
	for {
		s, _, err := d.next(&p, len(g.types))
		if s == nil || err != nil {
			return err
		}
		if err := out.write(s, g.chunkRows(len(s.words), (&column.Batch{Columns: s.columns}).Size())); err != nil {
			return err
		}
	}
}
