// Package spill keeps an operator's rows on disk while the budget has no room for them.
package spill

import (
	"sync"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

// File is a temporary file of batches that all have the same column types. Workers may use it concurrently. It is
// created on the first write, and closed at the end of the query if not before.
type File struct {
	ctx   *exec.Context
	types []*column.Type
	open  func() (memory.SpillFile, error)
	close func()
	size  atomic.Int64
}

// NewFile makes an empty file.
func NewFile(ctx *exec.Context, types []*column.Type) *File {
	var opened memory.SpillFile
	f := &File{ctx: ctx, types: types}
	f.close = sync.OnceFunc(func() {
		if opened != nil {
			_ = opened.Close() // nothing in it is needed any more
		}
	})
	f.open = sync.OnceValues(func() (_ memory.SpillFile, err error) {
		opened, err = ctx.Settings.Spill()
		ctx.Defer(f.close)
		return opened, err
	})
	return f
}

// Close frees the file's disk space. No reader or writer may still be using it. It may be called more than once.
func (f *File) Close() { f.close() }

// Run is a sequence of batches in a File. Runs of one file are joined by appending them.
type Run []Chunk

// Chunk is the location and size of one batch in a File.
type Chunk struct {
	offset      int64
	Bytes, Rows int
}

// Size returns the run's number of rows, and roughly how many bytes they take in memory.
func (r Run) Size() (rows, bytes int64) {
	for _, chunk := range r {
		rows, bytes = rows+int64(chunk.Rows), bytes+int64(chunk.Bytes)
	}
	return rows, bytes
}

// buffer is one worker's memory for a batch, reserved in the budget.
type buffer struct {
	*File
	data []byte
	held memory.Reservation
}

func (f *File) newBuffer() buffer {
	return buffer{File: f, held: memory.Reservation{Budget: f.ctx.Memory}}
}

// Release frees the buffer and its reservation. It may be called more than once.
func (b *buffer) Release() {
	b.data = nil
	b.held.Release()
}

// Writer writes batches to a File. Each worker needs its own.
type Writer struct {
	buffer
	scratch column.Vector
}

// NewWriter makes a writer, which must be released.
func (f *File) NewWriter() *Writer { return &Writer{buffer: f.newBuffer()} }

// Write appends a batch to a run, as one chunk. Its buffer may exceed the budget, since writing is how memory gets
// freed, so the batch should be small.
func (w *Writer) Write(run *Run, b *column.Batch) error {
	if b.Len == 0 {
		return nil
	}
	file, err := w.open()
	if err != nil {
		return err
	}
	w.data = b.AppendTo(w.data[:0], &w.scratch)
	w.held.Force(int64(cap(w.data)))
	size := int64(len(w.data))
	offset := w.size.Add(size) - size
	if _, err := file.WriteAt(w.data, offset); err != nil {
		return memory.SpillFailed(err)
	}
	*run = append(*run, Chunk{offset, len(w.data), b.Len})
	w.ctx.Count(exec.SpilledBytes, size)
	return w.ctx.Err()
}

// Reader reads batches from a File. Each worker needs its own.
type Reader struct {
	buffer
	batch *column.Batch
}

// NewReader makes a reader, which must be released.
func (f *File) NewReader() *Reader { return &Reader{f.newBuffer(), column.NewBatch(len(f.types))} }

// Read returns a chunk's batch, which is valid until the next call. Its vectors are flat, and it may have more rows
// than the batch size.
func (r *Reader) Read(chunk Chunk) (*column.Batch, error) {
	file, err := r.open()
	if err != nil {
		return nil, err
	}
	r.data = column.Resize(r.data, chunk.Bytes)
	r.held.Force(int64(cap(r.data)))
	if n, err := file.ReadAt(r.data, chunk.offset); n < len(r.data) {
		return nil, memory.SpillFailed(err)
	}
	r.batch.FromBytes(r.data, r.types)
	return r.batch, r.ctx.Err()
}
