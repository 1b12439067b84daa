package order

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// spilledRun is a sorted sequence of rows on disk.
type spilledRun struct {
	file   *spill.File
	chunks spill.Run
}

// chunkBytes returns the size of the chunks in which runs are written and read. A merge holds one chunk of each run, so
// smaller chunks allow more runs at once; but below 32 KB the overhead per chunk becomes noticeable.
func (st *sortState) chunkBytes() int64 {
	limit := st.ctx.Memory.Limit()
	return max(min(limit/1024, 256<<10), min(limit/64, 32<<10), 1)
}

// chunkRows returns the number of rows per chunk, given a number of rows and their total size.
func (st *sortState) chunkRows(rows int, bytes int64) int {
	return int(max(st.chunkBytes()*int64(rows)/max(bytes, int64(rows)), 1))
}

// write appends sorted rows to the run, in chunks of step rows.
func (r *spilledRun) write(s *sortedRows, step int) error {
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

// merge runs merge passes until the remaining runs can all be read at once, and returns a pipeline that merges those on
// demand.
func (st *sortState) merge() (*exec.Pipeline, error) {
	// Half of the allowance is for one chunk of each run, and half for the ranges that workers are sorting.
	half := st.allowance() / 2
	fanIn := int(max(half/(st.chunkBytes()+int64(len(st.types))*vectorBytes), 4))
	workers := min(st.ctx.Settings.Parallelism, max(fanIn/8, 2))
	// Sorting a range takes about three times its size. Ranges above about 4 MB are slower, because of cache misses.
	rangeBytes := min(half/3/int64(workers), 4<<20+int64(min(len(st.runs), fanIn))*st.chunkBytes()/4)
	for len(st.runs) > fanIn {
		if err := st.mergePass(fanIn, workers, rangeBytes); err != nil {
			return nil, err
		}
	}
	splitter := st.newRangeSplitter(st.runs, rangeBytes)
	return &exec.Pipeline{Workers: workers, Ordered: true, New: func(w *exec.Worker) exec.Operator {
		return &merger{
			splitter: splitter, worker: w, buffer: newSortBuffer(st.ctx, st.keys), sorted: new(sortedRows),
			out: column.NewBatch(st.layout.outputs),
		}
	}}, nil
}

// mergePass merges groups of adjacent runs: just enough groups to leave fanIn runs, or all of them if that takes
// another pass.
func (st *sortState) mergePass(fanIn, workers int, rangeBytes int64) error {
	size := fanIn / workers
	groups := slices.Collect(slices.Chunk(st.runs, size))
	groups = groups[:min(len(groups), (len(st.runs)-fanIn+size-2)/(size-1))]
	file, merged := spill.NewFile(st.ctx, st.types), make([]spilledRun, len(groups))
	err := st.ctx.Parallel(workers, func(worker int) error {
		for i := worker; i < len(groups); i += workers {
			merged[i].file = file
			if err := st.mergeInto(&merged[i], groups[i], rangeBytes); err != nil {
				return err
			}
		}
		return nil
	})
	rest := st.runs[min(len(groups)*size, len(st.runs)):]
	if len(rest) == 0 {
		for _, r := range st.runs {
			r.file.Close()
		}
	}
	st.runs = append(merged, rest...)
	return err
}

func (st *sortState) mergeInto(out *spilledRun, runs []spilledRun, rangeBytes int64) error {
	splitter, buf := st.newRangeSplitter(runs, rangeBytes), newSortBuffer(st.ctx, st.keys)
	defer buf.clear()
	for {
		s, _, err := splitter.next(&buf, len(st.types))
		if s == nil || err != nil {
			return err
		}
		if err := out.write(s, st.chunkRows(len(s.words), (&column.Batch{Columns: s.columns}).Size())); err != nil {
			return err
		}
	}
}
