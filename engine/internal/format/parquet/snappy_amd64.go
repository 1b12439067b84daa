package parquet

import (
	"encoding/binary"

	"github.com/klauspost/compress/s2"
	"golang.org/x/sys/cpu"
)

// Columns compress to very short literals and copies in no order that a branch predictor can learn. This decoder
// treats the two alike, with no branch between them.

// snappyMargin is more than one step of snappyAVX2 reads or writes.
const snappyMargin = 72

// snappyTags says what each tag means. An element's offset is the two bytes after the tag, masked, plus high. It takes
// the short path if that is at least its length, to which a long one therefore adds 1<<16. A literal has a stand-in
// offset, and an element that the assembly leaves to its caller has 0.
type snappyTags struct{ length, mask, high [256]uint32 }

var snappyTagTable = func() (t snappyTags) {
	for tag := range uint32(256) {
		switch t.length[tag] = tag>>2 + 1; {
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

// decodeSnappy fills dst, which has the length that the block starts with.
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
		switch s += size; {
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
	return filled(dst, d, nil)
}

// snappyElement reads a tag and the bytes that belong to it, size in all. A literal's offset is negative.
func snappyElement(src []byte) (length, offset, size int) {
	var head [5]byte
	copy(head[:], src)
	tag, after := int(head[0]), int(binary.LittleEndian.Uint32(head[1:]))
	switch length = tag>>2 + 1; {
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
