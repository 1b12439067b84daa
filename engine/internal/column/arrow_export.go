package column

import (
	"errors"
	"math"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/fault"
)

// Export writes a batch into buffers from mem, which need not be zeroed. The schema's types are those that
// Type.Arrow gives. There is one record, or more where text or elements would overflow 32-bit offsets; the caller
// releases them.
func Export(b *Batch, schema *arrow.Schema, mem memory.Allocator) ([]arrow.RecordBatch, error) {
	return (&exporter{mem: mem, limit: math.MaxInt32}).records(b, schema)
}

var errTooLarge = errors.New("too large for one array")

type exporter struct {
	mem memory.Allocator
	// limit is the most bytes or elements that one array's offsets may cover.
	limit int
}

// span is a range of rows of a flat vector.
type span struct{ lo, hi int }

// addSpan adds a range, joining it to the last one if they touch.
func addSpan(spans []span, lo, hi int) []span {
	if last := len(spans) - 1; last >= 0 && spans[last].hi == lo {
		spans[last].hi = hi
		return spans
	}
	return append(spans, span{lo, hi})
}

func (e *exporter) records(b *Batch, schema *arrow.Schema) (records []arrow.RecordBatch, err error) {
	for lo, step := 0, b.Len; lo < b.Len || records == nil; {
		hi := min(b.Len, lo+step)
		record, err := e.record(b, schema, lo, hi)
		switch {
		case err == nil:
			records, lo = append(records, record), hi
		case hi-lo > 1:
			step = (hi - lo + 1) / 2
		default:
			for _, record := range records {
				record.Release()
			}
			return nil, fault.New(fault.Execution, "a value is too large for Arrow: it has over %d bytes or elements", e.limit)
		}
	}
	return records, nil
}

func (e *exporter) record(b *Batch, schema *arrow.Schema, lo, hi int) (arrow.RecordBatch, error) {
	arrays := make([]arrow.Array, 0, len(b.Columns))
	defer func() {
		for _, a := range arrays {
			a.Release()
		}
	}()
	for i, v := range b.Columns {
		data, err := e.column(v, schema.Field(i).Type, lo, hi)
		if err != nil {
			return nil, err
		}
		arrays = append(arrays, array.MakeFromData(data))
		data.Release()
	}
	return array.NewRecordBatch(schema, arrays, int64(hi-lo)), nil
}

// draft is an array being written.
type draft struct {
	mem      memory.Allocator
	n, nulls int
	buffers  [3]*memory.Buffer
	used     int
	children []arrow.ArrayData
}

// add allocates the next buffer.
func (d *draft) add(size int) []byte {
	const least = 8 // allocators differ in what they give for no bytes
	data := d.mem.Allocate(max(size, least))
	d.buffers[d.used] = memory.NewBufferWithAllocator(data, d.mem)
	d.used++
	return data[:size]
}

func (d *draft) addValidity(nulls []bool) {
	if nulls == nil {
		d.used++
	} else if d.nulls = packBits(d.add((d.n+7)/8), cast[byte](nulls), inverted); d.nulls == 0 {
		d.buffers[0].Release()
		d.buffers[0] = nil
	}
}

// finish gives the array, unless writing it failed, and drops the draft's own references.
func (d *draft) finish(dt arrow.DataType, err error) (data arrow.ArrayData, _ error) {
	buffers := append([]*memory.Buffer(nil), d.buffers[:d.used]...)
	if err == nil {
		data = array.NewData(dt, d.n, buffers, d.children, d.nulls, 0)
	}
	for _, buffer := range buffers {
		if buffer != nil {
			buffer.Release()
		}
	}
	for _, child := range d.children {
		child.Release()
	}
	return data, err
}

func (e *exporter) column(v *Vector, dt arrow.DataType, lo, hi int) (arrow.ArrayData, error) {
	if v.Dict == nil {
		return e.flat(v, dt, []span{{lo, hi}})
	}
	var nulls []bool
	if v.Nulls != nil {
		nulls = v.Nulls[lo:hi]
	}
	d := draft{mem: e.mem, n: hi - lo}
	d.addValidity(nulls)
	if d.nulls == 0 {
		nulls = nil
	}
	if v.Type.Kind == String || v.Type.Kind == Binary {
		return d.finish(dt, e.codedBytes(&d, v.Dict, v.Codes[lo:hi], nulls))
	}
	var spans []span
	for _, code := range v.Codes[lo:hi] {
		spans = addSpan(spans, int(code), int(code)+1)
	}
	return d.finish(dt, e.values(&d, v.Dict, dt, spans, nulls))
}

func (e *exporter) flat(v *Vector, dt arrow.DataType, spans []span) (arrow.ArrayData, error) {
	d := draft{mem: e.mem}
	for _, s := range spans {
		d.n += s.hi - s.lo
	}
	if v.Type.Kind == Null {
		d.used, d.nulls = 1, d.n
		return d.finish(dt, nil)
	}
	var nulls []bool
	if v.Nulls != nil {
		nulls = joined(v.Nulls, spans)
	}
	d.addValidity(nulls)
	return d.finish(dt, e.values(&d, v, dt, spans, nulls))
}

// joined gives the spans of s side by side, without a copy if there is one.
func joined[T any](s []T, spans []span) (all []T) {
	if len(spans) == 1 {
		return s[spans[0].lo:spans[0].hi]
	}
	for _, part := range spans {
		all = append(all, s[part.lo:part.hi]...)
	}
	return all
}

// values writes all of an array but its validity. nulls is by row of the output.
func (e *exporter) values(d *draft, v *Vector, dt arrow.DataType, spans []span, nulls []bool) error {
	switch v.Type.Kind {
	case String, Binary:
		return e.flatBytes(d, v, spans)
	case FixedBinary:
		exportFixedBinary(d, v, spans)
	case List, Map:
		return e.lists(d, v, dt, spans, nulls)
	case FixedList:
		elements := make([]span, len(spans))
		for i, s := range spans {
			elements[i] = span{s.lo * v.Type.Size, s.hi * v.Type.Size}
		}
		return e.child(d, v.Children[0], dt.(arrow.ListLikeType).Elem(), elements)
	case Struct:
		for i, child := range v.Children {
			if err := e.child(d, child, dt.(*arrow.StructType).Field(i).Type, spans); err != nil {
				return err
			}
		}
	default:
		exportFixed(d, v, spans)
	}
	return nil
}

func (e *exporter) child(d *draft, v *Vector, dt arrow.DataType, spans []span) error {
	data, err := e.flat(v, dt, spans)
	if err == nil {
		d.children = append(d.children, data)
	}
	return err
}

func exportFixed(d *draft, v *Vector, spans []span) {
	switch t, width := v.Type, v.Type.Width(); {
	case t.Kind == Bool:
		packBits(d.add((d.n+7)/8), joined(v.Data, spans), asIs)
	case t.Kind == Time && t.Unit <= Milli:
		convert(cast[int32](d.add(d.n*4)), joined(Values[int64](v), spans))
	case t.Kind == Decimal && width == 8:
		dst := cast[Int128](d.add(d.n * 16))
		for i, x := range joined(Values[int64](v), spans) {
			dst[i] = Int128{Lo: uint64(x), Hi: x >> 63}
		}
	default:
		dst := d.add(d.n * width)
		for _, s := range spans {
			dst = dst[copy(dst, v.Data[s.lo*width:s.hi*width]):]
		}
	}
}

// exportFixedBinary goes row by row, because a null may hold no bytes.
func exportFixedBinary(d *draft, v *Vector, spans []span) {
	size := v.Type.Size
	dst := d.add(d.n * size)
	for _, s := range spans {
		for row := s.lo; row < s.hi; row++ {
			clear(dst[copy(dst[:size], v.Bytes(row)):size])
			dst = dst[size:]
		}
	}
}

func (e *exporter) lists(d *draft, v *Vector, dt arrow.DataType, spans []span, nulls []bool) error {
	offsets := cast[int32](d.add((d.n + 1) * 4))
	offsets[0] = 0
	var elements []span
	i, total := 0, 0
	for _, s := range spans {
		for row := s.lo; row < s.hi; row++ {
			if lo, hi := v.Span(row); lo < hi && (nulls == nil || !nulls[i]) {
				elements, total = addSpan(elements, lo, hi), total+hi-lo
			}
			i++
			offsets[i] = int32(total)
		}
	}
	if total > e.limit {
		return errTooLarge
	}
	return e.child(d, v.Children[0], dt.(arrow.ListLikeType).Elem(), elements)
}

func (e *exporter) flatBytes(d *draft, v *Vector, spans []span) error {
	total := 0
	for _, s := range spans {
		total += int(v.Offsets[s.hi] - v.Offsets[s.lo])
	}
	if total > e.limit {
		return errTooLarge
	}
	offsets := cast[int32](d.add((d.n + 1) * 4))
	data, at := d.add(total), 0
	offsets[0], offsets = 0, offsets[1:]
	for _, s := range spans {
		shift := int64(at) - v.Offsets[s.lo]
		for i, offset := range v.Offsets[s.lo+1 : s.hi+1] {
			offsets[i] = int32(offset + shift)
		}
		offsets = offsets[s.hi-s.lo:]
		at += copy(data[at:], v.Data[v.Offsets[s.lo]:v.Offsets[s.hi]])
	}
	return nil
}

// smallDictionary is the most bytes of text that are worth padding on the stack.
const smallDictionary = 512

func (e *exporter) codedBytes(d *draft, dict *Vector, codes []uint32, nulls []bool) error {
	offsets := cast[int32](d.add((d.n + 1) * 4))
	offsets[0] = 0
	ends, from, total := offsets[1:][:len(codes)], dict.Offsets, int64(0)
	for i, code := range codes {
		if nulls == nil || !nulls[i] {
			total += from[int(code)+1] - from[code]
		}
		ends[i] = int32(total)
	}
	if total > int64(e.limit) {
		return errTooLarge
	}
	data := d.add(int(total) + shortText)
	if size := int(dict.Offsets[dict.Len]); size <= smallDictionary && size <= len(codes) {
		// Values near the end of the data cannot be read shortText bytes at a time, and here that is many of them.
		var padded [smallDictionary + shortText]byte
		copy(padded[:], dict.Data[:size])
		gatherText(data, offsets, padded[:], from, codes)
	} else {
		gatherText(data, offsets, dict.Data, from, codes)
	}
	clear(data[total:])
	return nil
}
