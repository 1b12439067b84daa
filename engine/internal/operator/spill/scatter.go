package spill

import (
	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// Fanout is how many partitions a spill makes. Ten times the budget then splits into parts that two workers can each
// hold, and their buffers stay a small share of it.
const (
	fanoutBits = 6
	Fanout     = 1 << fanoutBits
)

// Partitions turns hashes into the numbers of partitions, for a split at some depth. Each depth splits anew the rows
// that those before it kept together, and none follows the bits that hash tables and exchanges use.
func Partitions(numbers []uint32, hashes []uint64, depth int) []uint32 {
	const golden = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
	numbers, salt := column.Resize(numbers, len(hashes)), uint64(depth+1)*golden
	for i, hash := range hashes {
		mixed := (hash ^ salt) * golden
		numbers[i] = uint32((mixed ^ mixed>>32) * golden >> (64 - fanoutBits))
	}
	return numbers
}

// Scatter is one worker's way to write rows to several runs of a File. Each keeps the order of its rows.
type Scatter struct {
	// Runs is complete after Flush.
	Runs []Run

	writer  *Writer
	pending []*column.Batch
	rows    [][]uint32
	chunk   int64
	held    memory.Reservation
}

// NewScatter makes a scatter to so many runs, which must be released.
func (f *File) NewScatter(runs int) *Scatter {
	s := &Scatter{
		Runs: make([]Run, runs), writer: f.NewWriter(), pending: make([]*column.Batch, runs), rows: make([][]uint32, runs),
		held: memory.Reservation{Budget: f.ctx.Memory},
	}
	// All workers' buffers, which grow by doubling, take about a sixth of the limit. A larger chunk is no quicker.
	const share, least, most = 12, 512, 64 << 10
	s.chunk = min(max(f.ctx.Memory.Limit()/int64(share*runs*f.ctx.Settings.Parallelism), least), most)
	s.held.Force(2 * s.chunk * int64(runs))
	return s
}

// Add sends each row of a batch to the run of its number.
func (s *Scatter) Add(b *column.Batch, numbers []uint32) error {
	for row, number := range numbers[:b.Len] {
		s.rows[number] = append(s.rows[number], uint32(row))
	}
	step := int(max(1, s.chunk*int64(b.Len)/max(b.FlatSize(), 1)))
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
	if pending.AppendRows(b, rows); pending.Size() < s.chunk {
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
	const outsized = 4 // chunks: the room that a huge row needed is not kept
	pending := s.pending[number]
	err := s.writer.Write(&s.Runs[number], pending)
	if pending.Size() > outsized*s.chunk {
		s.pending[number] = nil
	} else {
		s.clear(number)
	}
	return err
}

// Flush writes the rows that are waiting.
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

// Release gives the buffers back. It is safe twice.
func (s *Scatter) Release() {
	clear(s.pending)
	s.writer.Release()
	s.held.Release()
}
