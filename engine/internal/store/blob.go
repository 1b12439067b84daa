package store

import (
	"errors"
	"math/bits"
	"unsafe"

	"grism/engine/internal/column"
)

// The text vector "ann", null, "bo" is stored as a blob with the number 3, its length, and four arrays:
//
//	nulls     0 1 0
//	codes     absent, since it is not dictionary-encoded
//	offsets   0 3 3 5
//	bytes     annbo
//
// The put methods append numbers and arrays, and blobReader reads them back in the same order.

// Blob is the stored form of one vector, CSR, key table or run: some numbers and some arrays, in the order that
// docs/storage.md specifies.
type Blob struct {
	// File names the segment file, and Number is the blob's position in it.
	File    string   `json:"file"`
	Number  int      `json:"number"`
	Numbers []uint64 `json:"numbers,omitempty"`
	// Extents holds each array's offset in the file and its size in bytes. An offset of -1 marks an absent array.
	Extents [][2]int64 `json:"arrays,omitempty"`
	// Arrays holds the data of a blob that has not been written yet. File, Number and Extents are then unset.
	Arrays []Array `json:"-"`
}

// Array is one array of a Blob, as bytes. Data is nil if the array is absent.
type Array struct {
	Name string
	Kind column.Kind
	Data []byte
}

// Size returns the total size of the arrays in bytes.
func (p *Blob) Size() (size int64) {
	for _, extent := range p.Extents {
		size += extent[1]
	}
	for _, a := range p.Arrays {
		size += int64(len(a.Data))
	}
	return size
}

func bytesOf[T any](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(values[0])))
}

func (p *Blob) put(name string, kind column.Kind, data []byte) {
	p.Arrays = append(p.Arrays, Array{name, kind, data})
}

func (p *Blob) putRows(rows []uint32) { p.put("rows", column.Uint32, bytesOf(rows)) }

func (p *Blob) putCSR(l *CSR) {
	p.Numbers = append(p.Numbers, uint64(l.First))
	for i, values := range [][]uint32{l.Keys, l.Offsets, l.Neighbours, l.EdgeRows, l.Roles} {
		p.put([]string{"keys", "offsets", "to", "via", "roles"}[i], column.Uint32, bytesOf(values))
	}
}

func (p *Blob) putKeys(t *keyTable) {
	p.Numbers = append(p.Numbers, t.base)
	p.put("direct", column.Uint32, bytesOf(t.direct))
	p.put("hashed", column.Uint64, bytesOf(t.hashed))
}

func (p *Blob) putVector(v *column.Vector) {
	p.Numbers = append(p.Numbers, uint64(v.Len))
	p.put("nulls", column.Uint8, bytesOf(v.Nulls))
	switch t := v.Type; {
	case t.Width() > 0:
		p.put("values", storedKind(t), v.Data[:v.Len*t.Width()])
		return
	case v.Dict != nil:
		p.put("codes", column.Uint32, bytesOf(v.Codes[:v.Len]))
		p.putVector(v.Dict)
		return
	}
	p.put("codes", column.Uint32, nil)
	if hasOffsets(v.Type) {
		p.put("offsets", column.Int64, bytesOf(v.Offsets[:v.Len+1]))
	}
	if v.Type.IsBytes() {
		p.put("bytes", column.Uint8, v.Data[:v.Offsets[v.Len]])
	}
	for i := range childTypes(v.Type) {
		p.putVector(v.Children[i])
	}
}

// storedKind returns the numeric kind that a fixed-width type's array has in a segment file.
func storedKind(t *column.Type) column.Kind {
	switch {
	case t.IsInteger() || t.IsFloat():
		return t.Kind
	case t.Width() == 1:
		return column.Uint8
	case t.Width() == 4:
		return column.Int32
	}
	return column.Int64
}

func hasOffsets(t *column.Type) bool {
	return t.IsBytes() || t.Kind == column.List || t.Kind == column.Map
}

func childTypes(t *column.Type) (types []*column.Type) {
	if t.Elem != nil {
		return []*column.Type{t.Elem}
	}
	for _, f := range t.Fields {
		types = append(types, f.Type)
	}
	return types
}

var errBadBlob = errors.New("a part does not have the shape that the manifest gives it")

// blobReader reads a blob's numbers and arrays in order. After a failure it sets err and returns zeros.
type blobReader struct {
	numbers []uint64
	arrays  [][]byte
	err     error
}

func (r *blobReader) require(holds bool) bool {
	if !holds {
		r.err = errBadBlob
	}
	return r.err == nil
}

func (r *blobReader) number() (n uint64) {
	if r.require(len(r.numbers) > 0) {
		n, r.numbers = r.numbers[0], r.numbers[1:]
	}
	return n
}

func nextArray[T any](r *blobReader) (values []T) {
	if !r.require(len(r.arrays) > 0) {
		return nil
	}
	data, width := r.arrays[0], unsafe.Sizeof(values[0])
	start := unsafe.Pointer(unsafe.SliceData(data))
	r.arrays = r.arrays[1:]
	switch {
	case data == nil:
	case len(data) == 0:
		values = []T{}
	case r.require(uintptr(len(data))%width == 0 && uintptr(start)%width == 0):
		values = unsafe.Slice((*T)(start), uintptr(len(data))/width)
	}
	return values
}

func (r *blobReader) csr() *CSR {
	l := &CSR{First: uint32(r.number())}
	for _, values := range []*[]uint32{&l.Keys, &l.Offsets, &l.Neighbours, &l.EdgeRows, &l.Roles} {
		*values = nextArray[uint32](r)
	}
	r.require((l.EdgeRows == nil || len(l.EdgeRows) == len(l.Neighbours)) && (l.Roles == nil || len(l.Roles) == len(l.Neighbours)) &&
		(l.Keys == nil || len(l.Keys) == l.sources()) && l.sources() >= 0)
	return l
}

func (r *blobReader) keys(values *column.Vector) *keyTable {
	t := &keyTable{keys: keysOf(values), base: r.number(), direct: nextArray[uint32](r), hashed: nextArray[uint64](r)}
	t.consecutive, t.shift = t.direct == nil && t.hashed == nil, uint8(64-bits.TrailingZeros(uint(len(t.hashed))))
	r.require(t.hashed == nil || (bits.OnesCount(uint(len(t.hashed))) == 1 && len(t.hashed) > values.Len))
	return t
}

// vector returns a vector over the blob's arrays. It validates their sizes, which the kernels rely on, but reads no
// value except the last offset.
func (r *blobReader) vector(t *column.Type) *column.Vector {
	v := &column.Vector{Type: t, Len: int(r.number() % (1 << 48)), Nulls: nextArray[bool](r)}
	if !r.require(v.Nulls == nil || len(v.Nulls) == v.Len) {
		return v
	}
	if width := t.Width(); width > 0 {
		v.Data = nextArray[byte](r)
		r.require(len(v.Data) == v.Len*width)
		return v
	}
	if v.Codes = nextArray[uint32](r); v.Codes != nil {
		v.Dict = r.vector(t)
		r.require(len(v.Codes) == v.Len && v.Dict.Dict == nil)
		return v
	}
	if hasOffsets(t) {
		v.Offsets = nextArray[int64](r)
		r.require(len(v.Offsets) == v.Len+1)
	}
	if t.IsBytes() {
		v.Data = nextArray[byte](r)
	}
	for _, childType := range childTypes(t) {
		child := r.vector(childType)
		r.require(child.Dict == nil && (hasOffsets(t) || child.Len == v.Len*max(t.Size, 1) || (t.Kind == column.FixedList && t.Size == 0)))
		v.Children = append(v.Children, child)
	}
	if r.err == nil && hasOffsets(t) {
		size := len(v.Data)
		if !t.IsBytes() {
			size = v.Children[0].Len
		}
		r.require(uint64(v.Offsets[v.Len]) <= uint64(size))
	}
	return v
}
