package column

import (
	"encoding/binary"
	"unsafe"
)

// A serialized batch is its row count followed by each vector's arrays: the null flags, then the offsets if the type
// has any, then the data or the children. An array is its length followed by its values, padded to a multiple of 8
// bytes. The one column ["ab", "c"] takes eight 8-byte words:
//
//	2         rows
//	0         no null flags
//	3 0 2 3   three offsets
//	3 "abc"   three bytes, padded

// AppendTo appends the serialized batch to data, for FromBytes to read in the same process. The length of data must be
// a multiple of 8, and stays one. Dictionary-encoded vectors are first flattened into scratch.
func (b *Batch) AppendTo(data []byte, scratch *Vector) []byte {
	data = binary.NativeEndian.AppendUint64(data, uint64(b.Len))
	for _, v := range b.Columns {
		data = v.Flat(scratch).appendTo(data)
	}
	return data
}

func appendArray[T any](data []byte, values []T) []byte {
	size := len(values) * int(unsafe.Sizeof(values[0]))
	data = binary.NativeEndian.AppendUint64(data, uint64(len(values)))
	at := len(data)
	data = Extend(data, (size+7)&^7)
	copy(data[at:], unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size))
	return data
}

func (v *Vector) appendTo(data []byte) []byte {
	data = appendArray(data, v.Nulls)
	switch t := v.Type; {
	case t.Width() > 0:
		return appendArray(data, v.Data[:v.Len*t.Width()])
	case t.Kind == Struct || t.Kind == FixedList:
		for _, child := range v.Children {
			data = child.appendTo(data)
		}
		return data
	}
	first, last := v.Offsets[0], v.Offsets[v.Len]
	data = appendArray(data, v.Offsets[:v.Len+1])
	if first != 0 {
		offsets := unsafe.Slice((*int64)(unsafe.Pointer(&data[len(data)-8*(v.Len+1)])), v.Len+1)
		for i := range offsets {
			offsets[i] -= first
		}
	}
	if v.Type.IsBytes() {
		return appendArray(data, v.Data[first:last])
	}
	return v.Children[0].Slice(int(first), int(last)).appendTo(data)
}

// FromBytes points b's vectors into a batch that AppendTo wrote, without a copy. data must be aligned to 8 bytes, and
// types are the columns' types.
func (b *Batch) FromBytes(data []byte, types []*Type) {
	b.Len, data = int(binary.NativeEndian.Uint64(data)), data[8:]
	for i, v := range b.Columns {
		data = v.fromBytes(data, types[i], b.Len)
	}
}

func cutArray[T any](data []byte) (values []T, rest []byte) {
	n := int(binary.NativeEndian.Uint64(data))
	data = data[8:]
	if n > 0 {
		values = unsafe.Slice((*T)(unsafe.Pointer(&data[0])), n)
	}
	return values, data[(n*int(unsafe.Sizeof(values[0]))+7)&^7:]
}

func (v *Vector) fromBytes(data []byte, t *Type, rows int) []byte {
	*v = Vector{Type: t, Len: rows, borrowed: true}
	v.Nulls, data = cutArray[bool](data)
	if t.Width() == 0 && t.Kind != Struct && t.Kind != FixedList {
		v.Offsets, data = cutArray[int64](data)
		rows = int(v.Offsets[rows])
	}
	child := func(t *Type, rows int) {
		v.Children = append(v.Children, new(Vector))
		data = v.Children[len(v.Children)-1].fromBytes(data, t, rows)
	}
	switch t.Kind {
	case Struct:
		for _, f := range t.Fields {
			child(f.Type, rows)
		}
	case FixedList:
		child(t.Elem, rows*t.Size)
	case List, Map:
		child(t.Elem, rows)
	default:
		v.Data, data = cutArray[byte](data)
	}
	return data
}

// FlatSize estimates the bytes that the batch's rows take once its dictionary-encoded vectors are flattened.
func (b *Batch) FlatSize() int64 {
	size := b.Size()
	for _, v := range b.Columns {
		if v.Dict != nil {
			size += int64(v.Len) * (v.Dict.Size() / int64(v.Dict.Len))
		}
	}
	return size
}

// Footprint returns the bytes that a flat vector has allocated, including unused capacity.
func (v *Vector) Footprint() int64 {
	size := int64(cap(v.Nulls) + cap(v.Data) + 8*cap(v.Offsets))
	for _, child := range v.Children {
		size += child.Footprint()
	}
	return size
}
