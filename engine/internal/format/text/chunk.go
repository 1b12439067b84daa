package text

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/transform"

	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/memory"
)

// ChunkSize is the text that is read at once: enough to spread the cost of a read, and within a core's cache.
// Only tests change it.
var ChunkSize int64 = 1 << 20

// Chunk is some whole records.
type Chunk struct {
	Data         []byte
	Path         string
	Offset, Line int64
	Last         bool
}

// Place names the line of a byte of the chunk, and a column unless that is empty.
func (c *Chunk) Place(at int, column string) string {
	place := fmt.Sprintf("%s, line %d", c.Path, c.Line+Lines(c.Data[:at]))
	if column != "" {
		place += fmt.Sprintf(", column %q", column)
	}
	return place
}

// Errorf makes a Data error about a place in the chunk.
func (c *Chunk) Errorf(at int, column, message string, args ...any) error {
	return fault.New(fault.Data, "%s: %w", c.Place(at, column), fmt.Errorf(message, args...))
}

// Lines counts line ends: LF, or CR in text that has no LF.
func Lines(data []byte) int64 {
	if n := bytes.Count(data, []byte{'\n'}); n > 0 {
		return int64(n)
	}
	return int64(bytes.Count(data, []byte{'\r'}))
}

// LastLine gives the offset after the last line end, or 0. A CR at the very end may be half of one.
func LastLine(data []byte) int {
	if bytes.IndexByte(data, '\n') >= 0 {
		return bytes.LastIndexByte(data, '\n') + 1
	}
	return bytes.LastIndexByte(data[:max(len(data)-1, 0)], '\r') + 1
}

// LineEnd gives the offset of the first CR or LF from at on, or the length of data.
func LineEnd(data []byte, at int) int {
	for at < len(data) && data[at] != '\n' && data[at] != '\r' {
		at++
	}
	return at
}

// span is where a chunk lies. read is how far the text had been read to find its end.
type span struct{ offset, end, read, line, endLine int64 }

// cutter reads a source ChunkSize bytes at a time, and carries over the record that they leave unfinished.
type cutter struct {
	*Source
	in    *stream
	last  span
	carry []byte
	done  bool
}

func (s *Source) beginning() span { return span{end: s.Start, read: s.Start, endLine: s.Line} }

func (s *Source) cutAfter(last span) (*cutter, error) {
	in, err := s.open(last.end)
	return &cutter{Source: s, in: in, last: last}, err
}

// next fills c, reusing its memory. It is left empty where no record has ended.
func (k *cutter) next(c *Chunk, held *memory.Reservation) error {
	at := span{offset: k.last.end, line: k.last.endLine, read: k.last.read + ChunkSize}
	size := int(at.read - at.offset)
	if err := held.Resize(footprint(size)); err != nil {
		return err
	}
	data := slices.Grow(append(c.Data[:0], k.carry...), size-len(k.carry))[:size]
	n := len(k.carry)
	for n < size && !k.done {
		more, err := k.in.Read(data[n:])
		if n, k.done = n+more, errors.Is(err, io.EOF); err != nil && !k.done {
			return k.damaged(err)
		}
	}
	whole := n
	if !k.done {
		whole = k.Cut(data)
	}
	*c = Chunk{Data: data[:whole], Path: k.Path, Offset: at.offset, Line: at.line, Last: k.done}
	if k.carry = append(k.carry[:0], data[whole:n]...); len(k.carry) > k.options.MaxRecordBytes {
		return k.options.TooLong(c, whole)
	}
	at.end, at.endLine = at.offset+int64(whole), at.line+Lines(c.Data)
	k.last = at
	return nil
}

// footprint is about the memory that reading some text takes: itself, the places of its values, and their vectors.
func footprint(size int) int64 { return 3 * int64(size) }

var chunks = sync.Pool{New: func() any { return new(Chunk) }}

// Pass shows each chunk to one of some workers, and gives the source's pieces. A worker sees chunks in rising order,
// and says how many rows each has. Of several errors, the first in the file is given.
func (s *Source) Pass(ctx context.Context, open format.OpenOptions, worker func() func(*Chunk) (int64, error)) (*Pieces, error) {
	k, err := s.cutAfter(s.beginning())
	if err != nil {
		return nil, err
	}
	defer k.in.close()
	p := &pass{cutter: k, pieces: &Pieces{source: s}}
	var group errgroup.Group
	for range min(int64(max(open.Workers, 1)), 1+s.info.Size()/ChunkSize) {
		visit := worker()
		group.Go(func() (err error) {
			defer fault.Guard()(&err)
			c, held := chunks.Get().(*Chunk), memory.Reservation{Budget: open.Memory}
			defer chunks.Put(c)
			defer held.Release()
			for ctx.Err() == nil && p.take(c, &held) {
				rows, err := int64(0), s.check(c)
				if err == nil {
					rows, err = visit(c)
				}
				p.finish(c, rows, err)
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	p.pieces.count = len(p.pieces.spans)
	return p.pieces, p.err
}

type pass struct {
	*cutter
	mutex    sync.Mutex
	pieces   *Pieces
	err      error
	failedAt int64
}

func (p *pass) take(c *Chunk, held *memory.Reservation) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.done || p.err != nil {
		return false
	}
	if p.err = p.next(c, held); p.err != nil {
		p.failedAt = p.last.read
	} else if p.seekable() {
		p.pieces.spans = append(p.pieces.spans, p.last)
	}
	return p.err == nil
}

func (p *pass) finish(c *Chunk, rows int64, err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.pieces.rows += rows; err != nil && (p.err == nil || c.Offset < p.failedAt) {
		p.err, p.failedAt = err, c.Offset
	}
}

// Study gives what study makes of each file, sharing the workers among them. A file that turns out not to be UTF-8
// is studied again as Windows-1252.
func Study[T any](ctx context.Context, paths []string, open format.OpenOptions, options *Options,
	study func(context.Context, *Source, format.OpenOptions) (T, error),
) ([]T, error) {
	if open.Memory == nil {
		open.Memory = memory.NewBudget(nil, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(open.Workers, 1))
	open.Workers /= max(len(paths), 1)
	results := make([]T, len(paths))
	for i, path := range paths {
		group.Go(func() (err error) {
			defer fault.Guard()(&err)
			if err := ctx.Err(); err != nil {
				return err
			}
			s, err := newSource(path, options)
			if err != nil {
				return err
			}
			if results[i], err = study(ctx, s, open); errors.Is(err, errNotUTF8) && !s.settled {
				s.decoder = func() transform.Transformer { return &western{path: path} }
				results[i], err = study(ctx, s, open)
			}
			return err
		})
	}
	return results, group.Wait()
}
