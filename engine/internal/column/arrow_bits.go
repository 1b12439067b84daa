package column

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// cast reads a slice's memory as another type.
func cast[To, From any](s []From) []To {
	var to To
	var from From
	n := uintptr(len(s)) * unsafe.Sizeof(from) / unsafe.Sizeof(to)
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(s))), n)
}

const (
	lowBits = 0x0101010101010101
	// The values of flip: validity bits are the opposite of null marks.
	asIs, inverted byte = 0, 0xff
)

// packBits writes a bit for each byte of src, and counts the bytes that are set.
func packBits(dst, src []byte, flip byte) (set int) {
	const collect = 0x0102040810204080 // multiplying moves the low bit of byte i to bit 56+i
	whole := len(src) / 8
	for i := range dst[:whole] {
		packed := byte(binary.LittleEndian.Uint64(src[i*8:]) & lowBits * collect >> 56)
		set += bits.OnesCount8(packed)
		dst[i] = packed ^ flip
	}
	if rest := src[whole*8:]; len(rest) > 0 {
		var packed byte
		for i, b := range rest {
			packed |= b & 1 << i
		}
		set += bits.OnesCount8(packed)
		dst[whole] = (packed ^ flip) & (1<<len(rest) - 1)
	}
	return set
}

// unpackBits fills dst with a byte for each bit of src, from a given bit on.
func unpackBits(dst, src []byte, from int, flip byte) {
	for i := 0; i < len(dst); {
		at := from + i
		packed := src[at/8] ^ flip
		if at%8 != 0 || len(dst)-i < 8 {
			dst[i] = packed >> (at % 8) & 1
			i++
			continue
		}
		spread := uint64(packed) * lowBits & 0x8040201008040201
		binary.LittleEndian.PutUint64(dst[i:], (spread+0x7f*lowBits)>>7&lowBits)
		i += 8
	}
}
