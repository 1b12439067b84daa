package text

import (
	"io"
	"slices"
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/format"
	"grism/engine/internal/memory"
)

// Decoder turns chunks into rows. It is reused from piece to piece.
type Decoder interface {
	Load(c *Chunk)
	// Advance moves to the chunk's next rows, at most limit of them, and gives how many they are: 0 at its end.
	Advance(limit int) (int, error)
	// Column is that of format.Reader, for a field of the table.
	Column(field int, rows []uint32) (*column.Vector, error)
}

// Pieces is the chunks of a source. Each is a piece, unless the source can only be read from its start.
type Pieces struct {
	source   *Source
	rows     int64
	count    int
	decoders sync.Pool

	mutex sync.Mutex
	spans []span // those that are known so far
}

// Unread gives the pieces of a source without a Pass. Their ends are found as they are asked for, and their rows are
// estimated from the head.
func (s *Source) Unread(head []byte) *Pieces {
	size := s.info.Size()
	return &Pieces{source: s, count: int((size-s.Start)/ChunkSize) + 1, rows: 1 + Lines(head)*max(size/int64(len(head)+1), 1)}
}

// Table gives the source's rows, as decoders read them.
func (p *Pieces) Table(fields []column.Field, decoder func() Decoder) *format.Table {
	p.decoders.New = func() any { return decoder() }
	if !p.source.seekable() {
		p.count = 1
	}
	table := &format.Table{Fields: fields}
	for i := range p.count {
		table.Pieces = append(table.Pieces, piece{p, i})
	}
	return table
}

// span finds where a chunk lies, with c as scratch.
func (p *Pieces) span(i int, c *Chunk, held *memory.Reservation) (span, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for len(p.spans) <= i {
		last := p.source.beginning()
		if len(p.spans) > 0 {
			last = p.spans[len(p.spans)-1]
		}
		k, err := p.source.cutAfter(last)
		if err != nil {
			return span{}, err
		}
		err = k.next(c, held)
		if k.in.close(); err != nil {
			return span{}, err
		}
		p.spans = append(p.spans, k.last)
	}
	return p.spans[i], nil
}

type piece struct {
	*Pieces
	index int
}

func (p piece) Rows() int64 { return (p.rows + int64(p.index)) / int64(p.count) }

func (piece) Bounds(int) format.Bounds { return format.Bounds{} }

func (p piece) Open(fields []int, budget *memory.Budget) (_ format.Reader, err error) {
	r := &reader{piece: p, fields: fields, chunk: chunks.Get().(*Chunk), decoder: p.decoders.Get().(Decoder)}
	r.held.Budget, r.chunk.Data = budget, r.chunk.Data[:0]
	if p.source.seekable() {
		err = r.load()
	} else {
		r.cutter, err = p.source.cutAfter(p.source.beginning())
	}
	if err != nil {
		r.cutter = nil
		r.Close()
		return nil, err
	}
	r.decoder.Load(r.chunk)
	return r, nil
}

type reader struct {
	piece
	fields  []int
	chunk   *Chunk
	decoder Decoder
	cutter  *cutter // nil where the piece is one chunk
	held    memory.Reservation
}

func (r *reader) load() error {
	at, err := r.span(r.index, r.chunk, &r.held)
	if err != nil {
		return err
	}
	size := int(at.end - at.offset)
	if err := r.held.Insist(footprint(size)); err != nil {
		return err
	}
	in, err := r.source.open(at.offset)
	if err != nil {
		return err
	}
	defer in.close()
	*r.chunk = Chunk{Data: slices.Grow(r.chunk.Data[:0], size)[:size], Path: r.source.Path, Offset: at.offset, Line: at.line}
	if _, err := io.ReadFull(in, r.chunk.Data); err != nil {
		return r.source.damaged(err)
	}
	return r.source.check(r.chunk)
}

func (r *reader) Advance(limit int) (int, error) {
	for idle := int64(0); ; idle += ChunkSize {
		if n, err := r.decoder.Advance(limit); n > 0 || err != nil || r.cutter == nil || r.cutter.done {
			return n, err
		}
		if most := int64(max(r.source.options.MaxRecordBytes, defaultRecordBytes)); idle > 2*most+ChunkSize { // the caller could not cancel
			return 0, r.chunk.Errorf(0, "", "more than %d bytes hold no row; raise the option max_record_bytes", 2*most)
		}
		if err := r.cutter.next(r.chunk, &r.held); err != nil {
			return 0, err
		}
		if err := r.source.check(r.chunk); err != nil {
			return 0, err
		}
		r.decoder.Load(r.chunk)
	}
}

func (r *reader) Column(i int, rows []uint32) (*column.Vector, error) {
	return r.decoder.Column(r.fields[i], rows)
}

func (r *reader) Close() {
	if r.chunk == nil {
		return
	}
	if r.cutter != nil {
		r.cutter.in.close()
	}
	r.held.Release()
	r.decoders.Put(r.decoder)
	chunks.Put(r.chunk)
	r.chunk = nil
}
