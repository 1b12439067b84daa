package column

import (
	"encoding/binary"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"

	"grism/engine/internal/fault"
)

func (v *Vector) importBytes(r arrowRows, nulls []bool) (err error) {
	switch r.dt.ID() {
	case arrow.FIXED_SIZE_BINARY:
		size := v.Type.Size
		for i := range r.n {
			v.Offsets = append(v.Offsets, int64(len(v.Data)+(i+1)*size))
		}
		v.appendData(r.buffer(1)[r.at*size:][:r.n*size])
	case arrow.STRING_VIEW, arrow.BINARY_VIEW:
		err = v.importViews(r, nulls)
	case arrow.LARGE_STRING, arrow.LARGE_BINARY:
		err = importOffsetBytes[int64](v, r)
	default:
		err = importOffsetBytes[int32](v, r)
	}
	if err != nil || v.Type.Kind != String {
		return err
	}
	return checkText(v.Data, v.Offsets[len(v.Offsets)-r.n-1:], nulls)
}

func importOffsetBytes[T int32 | int64](v *Vector, r arrowRows) error {
	lo, hi, err := appendOffsets[T](v, r, len(r.buffer(2)))
	if err == nil {
		v.appendData(r.buffer(2)[lo:hi])
	}
	return err
}

// importViews reads 16-byte views: a length, then the value if it fits, else a prefix, a buffer and an offset.
func (v *Vector) importViews(r arrowRows, nulls []bool) error {
	const inline = 12
	views := valuesOf[[16]byte](r)
	for i := range views {
		view := &views[i]
		switch size := int(binary.LittleEndian.Uint32(view[:])); {
		case nulls != nil && nulls[i]:
		case size <= inline:
			v.appendData(view[4 : 4+size])
		default:
			data, start := r.buffer(2+int(binary.LittleEndian.Uint32(view[8:]))), int(binary.LittleEndian.Uint32(view[12:]))
			if start+size > len(data) {
				return malformed(r.dt)
			}
			v.appendData(data[start : start+size])
		}
		v.Offsets = append(v.Offsets, int64(len(v.Data)))
	}
	return nil
}

// checkText makes sure that each row is UTF-8. Bytes under a null that are not are cleared.
func checkText(data []byte, offsets []int64, nulls []bool) error {
	end := offsets[len(offsets)-1]
	valid := utf8.Valid(data[offsets[0]:end])
	for _, offset := range offsets {
		if offset < end && !utf8.RuneStart(data[offset]) {
			valid = false
		}
	}
	for i := 0; !valid && i+1 < len(offsets); i++ {
		text := data[offsets[i]:offsets[i+1]]
		if nulls != nil && nulls[i] {
			clear(text)
		} else if !utf8.Valid(text) {
			const shown = 40
			return fault.New(fault.Data, "the text %q is not valid UTF-8", text[:min(len(text), shown)])
		}
	}
	return nil
}
