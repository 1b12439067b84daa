// Package spill keeps an operator's rows on disk while the budget has no room for them.
package spill

import (
	"sync"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

// File holds batches of some types. Workers may share it. It takes no space until it is written to, and is closed
// with the run if not before.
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

// Close frees the file's space. No one may be using it. It is safe twice.
func (f *File) Close() { f.close() }

// Run is a sequence of batches in a File. Runs of one file are joined by appending them.
type Run []Chunk

// Chunk is where a batch lies.
type Chunk struct {
	offset      int64
	Bytes, Rows int
}

// Size gives the run's rows, and about the bytes that they take in memory.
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

// Release gives the buffer back. It is safe twice.
func (b *buffer) Release() {
	b.data = nil
	b.held.Release()
}

// Writer is one worker's way to write a File.
type Writer struct {
	buffer
	scratch column.Vector
}

// NewWriter makes a writer, which must be released.
func (f *File) NewWriter() *Writer { return &Writer{buffer: f.newBuffer()} }

// Write adds a batch to a run, as one chunk. Its buffer is taken even from a full budget, since to write is the way
// to free memory; so keep the batch small.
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

// Reader is one worker's way to read a File.
type Reader struct {
	buffer
	batch *column.Batch
}

// NewReader makes a reader, which must be released.
func (f *File) NewReader() *Reader { return &Reader{f.newBuffer(), column.NewBatch(len(f.types))} }

// Read gives a chunk's batch, which is flat, and valid until the next call. It may exceed the batch size.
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
