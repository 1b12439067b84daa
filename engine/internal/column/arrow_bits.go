package column

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// A vector keeps each boolean or null flag in a byte, and Arrow keeps it in a bit, lowest bit first. The bytes 1 0 1 1
// pack to 0b1101. As null flags they are inverted, to the validity bits 0b0010. Both directions convert eight values at
// a time, with one multiplication.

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
	// The values of the parameter flip. Arrow sets a bit for a valid row, so null flags are inverted.
	asIs, inverted byte = 0, 0xff
)

// packBits packs the 0 or 1 in each byte of src into a bit of dst, XORed with flip. It returns the number of ones in
// src.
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

// unpackBits is the inverse of packBits. It fills dst from the bits of src, starting at bit number from.
func unpackBits(dst, src []byte, from int, flip byte) {
	for i := 0; i < len(dst); {
		at := from + i
		packed := src[at/8] ^ flip
		if at%8 != 0 || len(dst)-i < 8 {
			dst[i] = packed >> (at % 8) & 1
			i++
			continue
		}
		isolated := uint64(packed) * lowBits & 0x8040201008040201
		binary.LittleEndian.PutUint64(dst[i:], (isolated+0x7f*lowBits)>>7&lowBits)
		i += 8
	}
}
