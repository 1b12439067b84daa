package column

import (
	"math"
	"slices"
	"sort"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/decimal128"
	"github.com/apache/arrow-go/v18/arrow/float16"

	"grism/engine/internal/fault"
)

// AppendArrow copies an array's rows to the end of v, which is flat, owns its memory, and has the type that
// FromArrowType gives, or one that is exported as the array's. After an error v must be Reset.
func (v *Vector) AppendArrow(a arrow.Array) error {
	t, err := FromArrowType(a.DataType())
	if err != nil {
		return err
	}
	if !t.Equal(v.Type) && !arrow.TypeEqual(a.DataType(), v.Type.Arrow()) {
		return fault.New(fault.Data, "an array of %s is in a column of %s", t, v.Type)
	}
	return v.appendArrow(a.Data(), 0, a.Len())
}

// arrowRows is some rows of an array. at counts from the start of its buffers, so it includes the array's offset.
type arrowRows struct {
	arrow.ArrayData
	dt    arrow.DataType
	at, n int
}

func (r arrowRows) buffer(i int) []byte {
	if buffers := r.Buffers(); i < len(buffers) && buffers[i] != nil {
		return buffers[i].Bytes()
	}
	return nil
}

// validity gives the array's validity bits, or nil if it has no nulls.
func (r arrowRows) validity() []byte {
	if bitmap := r.buffer(0); r.NullN() != 0 && len(bitmap) > 0 {
		return bitmap
	}
	return nil
}

func isNullBit(validity []byte, i int) bool { return validity != nil && validity[i/8]>>(i%8)&1 == 0 }

func valuesOf[T any](r arrowRows) []T { return cast[T](r.buffer(1))[r.at : r.at+r.n] }

func malformed(dt arrow.DataType) error {
	return fault.New(fault.Data, "an Arrow array of %s is malformed: it points outside its data", dt)
}

func (v *Vector) appendArrow(d arrow.ArrayData, lo, hi int) error {
	if lo < 0 || hi < lo || hi > d.Len() {
		return malformed(d.DataType())
	}
	if lo == hi {
		return nil
	}
	r := arrowRows{ArrayData: d, dt: d.DataType(), at: d.Offset() + lo, n: hi - lo}
	for r.dt.ID() == arrow.EXTENSION {
		r.dt = r.dt.(arrow.ExtensionType).StorageType()
	}
	switch r.dt.ID() {
	case arrow.NULL:
		v.AppendNulls(r.n)
		return nil
	case arrow.DICTIONARY:
		return v.appendDictionary(r)
	case arrow.RUN_END_ENCODED:
		return v.appendRuns(r)
	default:
	}
	validity := r.validity()
	nulls := v.grow(r.n, validity != nil)
	unpackBits(cast[byte](nulls), validity, r.at, inverted)
	switch width := v.Type.Width(); {
	case width > 0:
		v.Data = Extend(v.Data, r.n*width)
		return importFixed(v.Data[len(v.Data)-r.n*width:], v.Type, r, nulls)
	case v.Type.IsBytes():
		return v.importBytes(r, nulls)
	default:
		return v.importNested(r, nulls)
	}
}

func importFixed(dst []byte, t *Type, r arrowRows, nulls []bool) error {
	switch r.dt.ID() {
	case arrow.BOOL:
		unpackBits(dst, r.buffer(1), r.at, asIs)
	case arrow.FLOAT16:
		out := cast[float32](dst)
		for i, half := range valuesOf[uint16](r) {
			out[i] = widenHalf(half)
		}
	case arrow.TIME32:
		convert(cast[int64](dst), valuesOf[int32](r))
	case arrow.DATE64:
		return importDays(cast[int32](dst), valuesOf[int64](r), nulls)
	case arrow.DECIMAL32, arrow.DECIMAL64, arrow.DECIMAL128, arrow.DECIMAL256:
		return importDecimals(dst, t, r, nulls)
	default:
		copy(dst, r.buffer(1)[r.at*t.Width():][:len(dst)])
	}
	return nil
}

// widenHalf converts a float16. Subnormal numbers have no implicit leading bit, so they are scaled directly.
func widenHalf(half uint16) float32 {
	if half&0x7c00 != 0 {
		return float16.FromBits(half).Float32()
	}
	return math.Float32frombits(math.Float32bits(float32(half&0x3ff)/(1<<24)) | uint32(half&0x8000)<<16)
}

type integer interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

func convert[To, From integer](dst []To, src []From) {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] = To(x)
	}
}

func importDays(dst []int32, millis []int64, nulls []bool) error {
	const perDay = 86_400_000
	for i, ms := range millis {
		days := ms/perDay + ms%perDay>>63
		dst[i] = int32(days)
		if int64(dst[i]) != days && (nulls == nil || !nulls[i]) {
			return fault.New(fault.Data, "the date %d ms is out of range", ms)
		}
	}
	return nil
}

func importDecimals(dst []byte, t *Type, r arrowRows, nulls []bool) error {
	src, narrow, wide := r.buffer(1), cast[int64](dst), cast[Int128](dst)
	id, isNarrow := r.dt.ID(), t.Width() == 8
	for i := range r.n {
		var x decimal128.Num
		fits := true
		switch at := r.at + i; {
		case nulls != nil && nulls[i]:
		case id == arrow.DECIMAL32:
			x = decimal128.FromI64(int64(cast[int32](src)[at]))
		case id == arrow.DECIMAL64:
			x = decimal128.FromI64(cast[int64](src)[at])
		case id == arrow.DECIMAL128:
			x = cast[decimal128.Num](src)[at]
		default:
			w := cast[[4]int64](src)[at]
			x, fits = decimal128.New(w[1], uint64(w[0])), w[2] == w[1]>>63 && w[3] == w[2]
		}
		if !fits || !x.FitsInPrecision(int32(t.Precision)) {
			return fault.New(fault.Data, "a value has more digits than its type, %s, allows", r.dt)
		}
		if isNarrow {
			narrow[i] = int64(x.LowBits())
		} else {
			wide[i] = Int128{Lo: x.LowBits(), Hi: x.HighBits()}
		}
	}
	return nil
}

// appendOffsets continues v's offsets with those of some rows, which must rise and stay within size.
// It gives the range that they cover.
func appendOffsets[T int32 | int64](v *Vector, r arrowRows, size int) (lo, hi int, err error) {
	src := cast[T](r.buffer(1))[r.at : r.at+r.n+1]
	at := len(v.Offsets)
	shift, last, falls := v.Offsets[at-1]-int64(src[0]), int64(src[0]), int64(0)
	v.Offsets = Extend(v.Offsets, r.n)
	dst := v.Offsets[at:]
	for i, offset := range src[1:] {
		falls |= int64(offset) | (int64(offset) - last)
		last = int64(offset)
		dst[i] = last + shift
	}
	if falls < 0 || src[0] < 0 || last > int64(size) {
		return 0, 0, malformed(r.dt)
	}
	return int(src[0]), int(last), nil
}

func (v *Vector) importNested(r arrowRows, nulls []bool) error {
	children := r.Children()
	switch r.dt.ID() {
	case arrow.STRUCT:
		for i, child := range v.Children {
			if err := child.appendArrow(children[i], r.at, r.at+r.n); err != nil {
				return err
			}
		}
		return nil
	case arrow.FIXED_SIZE_LIST:
		return v.Children[0].appendArrow(children[0], r.at*v.Type.Size, (r.at+r.n)*v.Type.Size)
	case arrow.LIST_VIEW:
		return importListViews[int32](v, r, nulls)
	case arrow.LARGE_LIST_VIEW:
		return importListViews[int64](v, r, nulls)
	case arrow.LARGE_LIST:
		return importLists[int64](v, r)
	default:
		return importLists[int32](v, r)
	}
}

func importLists[T int32 | int64](v *Vector, r arrowRows) error {
	elements, first := v.Children[0], v.Children[0].Len
	lo, hi, err := appendOffsets[T](v, r, r.Children()[0].Len())
	if err != nil {
		return err
	}
	if err := elements.appendArrow(r.Children()[0], lo, hi); err != nil {
		return err
	}
	if v.Type.Kind == Map {
		for _, nulls := range [][]bool{elements.Nulls, elements.Children[0].Nulls} {
			if nulls != nil && slices.Contains(nulls[first:], true) {
				return fault.New(fault.Data, "a map has a null key")
			}
		}
	}
	return nil
}

func importListViews[T int32 | int64](v *Vector, r arrowRows, nulls []bool) error {
	elements, sizes := v.Children[0], cast[T](r.buffer(2))[r.at:]
	for i, start := range valuesOf[T](r) {
		if sizes[i] != 0 && (nulls == nil || !nulls[i]) {
			if err := elements.appendArrow(r.Children()[0], int(start), int(start)+int(sizes[i])); err != nil {
				return err
			}
		}
		v.Offsets = append(v.Offsets, int64(elements.Len))
	}
	return nil
}

// indexesOf reads integers of any type.
func indexesOf(r arrowRows, id arrow.Type) []int64 {
	out := make([]int64, r.n)
	switch id {
	case arrow.INT8:
		convert(out, valuesOf[int8](r))
	case arrow.UINT8:
		convert(out, valuesOf[uint8](r))
	case arrow.INT16:
		convert(out, valuesOf[int16](r))
	case arrow.UINT16:
		convert(out, valuesOf[uint16](r))
	case arrow.INT32:
		convert(out, valuesOf[int32](r))
	case arrow.UINT32:
		convert(out, valuesOf[uint32](r))
	default:
		copy(out, valuesOf[int64](r))
	}
	return out
}

func (v *Vector) appendDictionary(r arrowRows) error {
	dictionary, validity := r.Dictionary(), r.validity()
	rows, size := make([]uint32, r.n), min(int64(dictionary.Len()), int64(None))
	for i, index := range indexesOf(r, r.dt.(*arrow.DictionaryType).IndexType.ID()) {
		switch {
		case isNullBit(validity, r.at+i):
			rows[i] = None
		case index < 0 || index >= size:
			return fault.New(fault.Data, "the index %d is outside a dictionary of %d values", index, size)
		default:
			rows[i] = uint32(index)
		}
	}
	return v.appendArrowRows(dictionary, rows)
}

func (v *Vector) appendRuns(r arrowRows) error {
	runs, values := r.Children()[0], r.Children()[1]
	end := func(run int) int {
		return int(indexesOf(arrowRows{ArrayData: runs, at: runs.Offset() + run, n: 1}, runs.DataType().ID())[0])
	}
	first := sort.Search(runs.Len(), func(run int) bool { return end(run) > r.at })
	count := min(r.n, min(runs.Len(), values.Len())-first)
	if count <= 0 {
		return malformed(r.dt)
	}
	ends := indexesOf(arrowRows{ArrayData: runs, at: runs.Offset() + first, n: count}, runs.DataType().ID())
	rows, run := make([]uint32, r.n), 0
	for i := range rows {
		if ends[run] <= int64(r.at+i) {
			if run++; run == count || ends[run] <= int64(r.at+i) {
				return malformed(r.dt)
			}
		}
		rows[i] = uint32(first + run)
	}
	return v.appendArrowRows(values, rows)
}

// appendArrowRows adds the given rows of an array, and a null for each None.
func (v *Vector) appendArrowRows(d arrow.ArrayData, rows []uint32) error {
	// Small chunks often share one large dictionary, which must not be converted again for each.
	const sparse = 8
	if d.Len() <= sparse*len(rows) {
		values := New(v.Type, 0)
		if err := values.appendArrow(d, 0, d.Len()); err != nil {
			return err
		}
		v.AppendRows(values, rows)
		return nil
	}
	for _, row := range rows {
		if row == None {
			v.AppendNulls(1)
		} else if err := v.appendArrow(d, int(row), int(row)+1); err != nil {
			return err
		}
	}
	return nil
}
