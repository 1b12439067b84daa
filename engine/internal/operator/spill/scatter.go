package spill

import (
	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// Fanout is the number of partitions that a spill creates. With 64, an input of ten times the budget splits into
// partitions of which two fit in memory at once, and the write buffers stay a small share of the budget.
const (
	fanoutBits = 6
	Fanout     = 1 << fanoutBits
)

// Partitions maps each hash to a partition number below Fanout, reusing the memory of numbers. depth is the level of
// recursive partitioning. Each level remixes the hash differently, so it separates rows that earlier levels kept
// together, and is independent of the bits that hash tables and exchanges use.
func Partitions(numbers []uint32, hashes []uint64, depth int) []uint32 {
	const golden = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
	numbers, salt := column.Resize(numbers, len(hashes)), uint64(depth+1)*golden
	for i, hash := range hashes {
		mixed := (hash ^ salt) * golden
		numbers[i] = uint32((mixed ^ mixed>>32) * golden >> (64 - fanoutBits))
	}
	return numbers
}

// Scatter distributes rows among several runs of a File, and buffers each run's rows until they fill a chunk. Each run
// keeps the order of its rows. Each worker needs its own Scatter.
type Scatter struct {
	// Runs is complete after Flush.
	Runs []Run

	writer     *Writer
	pending    []*column.Batch
	rows       [][]uint32
	chunkBytes int64
	held       memory.Reservation
}

// NewScatter returns a Scatter to the given number of runs. It must be released.
func (f *File) NewScatter(runs int) *Scatter {
	s := &Scatter{
		Runs: make([]Run, runs), writer: f.NewWriter(), pending: make([]*column.Batch, runs), rows: make([][]uint32, runs),
		held: memory.Reservation{Budget: f.ctx.Memory},
	}
	// Size chunks so that all workers' buffers, which grow by doubling, take about a sixth of the memory limit. Chunks
	// above maxBytes are no faster.
	const share, minBytes, maxBytes = 12, 512, 64 << 10
	s.chunkBytes = min(max(f.ctx.Memory.Limit()/int64(share*runs*f.ctx.Settings.Parallelism), minBytes), maxBytes)
	s.held.Force(2 * s.chunkBytes * int64(runs))
	return s
}

// Add appends row i of a batch to run numbers[i].
func (s *Scatter) Add(b *column.Batch, numbers []uint32) error {
	for row, number := range numbers[:b.Len] {
		s.rows[number] = append(s.rows[number], uint32(row))
	}
	step := int(max(1, s.chunkBytes*int64(b.Len)/max(b.FlatSize(), 1)))
	for number, rows := range s.rows {
		for s.rows[number] = rows[:0]; len(rows) > 0; rows = rows[min(step, len(rows)):] {
			if err := s.append(number, b, rows[:min(step, len(rows))]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Scatter) append(number int, b *column.Batch, rows []uint32) error {
	if s.pending[number] == nil {
		s.pending[number] = column.NewBatch(len(b.Columns))
		s.clear(number)
	}
	pending := s.pending[number]
	pending.AppendRows(b, rows)
	if pending.Size() < s.chunkBytes {
		return nil
	}
	return s.write(number)
}

func (s *Scatter) clear(number int) {
	s.pending[number].Len = 0
	for i, v := range s.pending[number].Columns {
		v.Reset(s.writer.types[i], 0)
	}
}

func (s *Scatter) write(number int) error {
	const maxKeptChunks = 4 // a buffer that a huge row grew beyond this is dropped
	pending := s.pending[number]
	err := s.writer.Write(&s.Runs[number], pending)
	if pending.Size() > maxKeptChunks*s.chunkBytes {
		s.pending[number] = nil
	} else {
		s.clear(number)
	}
	return err
}

// Flush writes all buffered rows.
func (s *Scatter) Flush() error {
	for number, pending := range s.pending {
		if pending != nil {
			if err := s.write(number); err != nil {
				return err
			}
		}
	}
	return nil
}

// Release frees the buffers and their reservation. It may be called more than once.
func (s *Scatter) Release() {
	clear(s.pending)
	s.writer.Release()
	s.held.Release()
}
