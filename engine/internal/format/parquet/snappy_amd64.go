package parquet

import (
	"encoding/binary"

	"github.com/klauspost/compress/s2"
	"golang.org/x/sys/cpu"
)

// A Snappy block is a sequence of elements, each a tag byte followed by literal bytes or by the offset of earlier
// output to copy. For example, "ababab" is 0x04 'a' 'b' (a literal of 2 bytes), then 0x01 0x02 (copy 4 bytes from 2
// back). Column data compresses to very short literals and copies in an unpredictable order, so this decoder handles
// both with the same instructions, without branching on the kind.

// snappyMargin is an upper bound on the bytes that one step of snappyAVX2 reads or writes.
const snappyMargin = 72

// snappyTags holds lookup tables indexed by tag byte. An element's offset is (the two bytes after the tag & mask) +
// high. The assembly takes its fast path, one 16-byte move, if offset >= length. Lengths over 16 have 1<<16 added, so
// that they fail that test. A literal has a dummy offset equal to its length, and an element that is left to the Go
// code has offset 0.
type snappyTags struct{ length, mask, high [256]uint32 }

var snappyTagTable = func() (t snappyTags) {
	for tag := range uint32(256) {
		t.length[tag] = tag>>2 + 1
		switch {
		case tag&3 == 0 && tag>>2 < 60:
			t.high[tag] = t.length[tag]
		case tag&3 == 1:
			t.length[tag], t.mask[tag], t.high[tag] = tag>>2&7+4, 0xff, tag>>5<<8
		case tag&3 == 2:
			t.mask[tag] = 0xffff
		}
		if t.length[tag] > 16 {
			t.length[tag] += 1 << 16
		}
	}
	return t
}()

// snappyAVX2 decodes from src[s:] to dst[d:] until it nears the end of either, or meets a rare or invalid element.
//
//go:noescape
func snappyAVX2(dst, src []byte, d, s int, tags *snappyTags) (nextD, nextS int)

// decodeSnappy decompresses src into dst, whose length must equal that in the block's header.
func decodeSnappy(dst, src []byte) error {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasBMI2 {
		_, err := s2.Decode(dst, src)
		return err
	}
	_, s := binary.Uvarint(src)
	d := 0
	for s < len(src) {
		if s+snappyMargin < len(src) && d+snappyMargin < len(dst) {
			d, s = snappyAVX2(dst, src, d, s, &snappyTagTable)
		}
		length, offset, size := snappyElement(src[s:])
		s += size
		switch {
		case s > len(src) || length > len(dst)-d || offset > d || offset == 0 || (offset < 0 && length > len(src)-s):
			return s2.ErrCorrupt
		case offset < 0:
			s += copy(dst[d:d+length], src[s:])
		default:
			for done := 0; done < length; {
				done += copy(dst[d+done:d+length], dst[d-offset:d+done])
			}
		}
		d += length
	}
	return checkSize(dst, d, nil)
}

// snappyElement decodes the header of the element at the start of src, and returns the header's size. offset is
// negative for a literal.
func snappyElement(src []byte) (length, offset, size int) {
	var head [5]byte
	copy(head[:], src)
	tag, after := int(head[0]), int(binary.LittleEndian.Uint32(head[1:]))
	length = tag>>2 + 1
	switch {
	case tag&3 == 1:
		return tag>>2&7 + 4, tag>>5<<8 | after&0xff, 2
	case tag&3 == 2:
		return length, after & 0xffff, 3
	case tag&3 == 3:
		return length, after, 5
	case length > 60:
		return after&(1<<(8*(length-60))-1) + 1, -1, length - 59
	}
	return length, -1, 1
}
