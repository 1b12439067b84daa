package parquet

import (
	"encoding/binary"
	"fmt"
)

// The encodings.
const (
	encodedPlain           = 0
	encodedOldDictionary   = 2
	encodedRLE             = 3
	encodedDelta           = 5
	encodedDeltaLengths    = 6
	encodedDeltaBytes      = 7
	encodedDictionary      = 8
	encodedByteStreamSplit = 9
)

// toPlain converts count values from any encoding but the dictionary ones to the layout that plainValues.decode reads.
func (c *cursor) toPlain(encoding int64, src []byte, count int) ([]byte, error) {
	switch physical := c.leaf.physical; {
	case count == 0:
		return nil, nil
	case physical == physicalBool && (encoding == encodedPlain || encoding == encodedRLE):
		return c.unpackBools(encoding, src, count)
	case encoding == encodedPlain:
		return src, nil
	case encoding == encodedByteStreamSplit && c.leaf.width > 0 && physical != physicalBool:
		return c.decodeByteStreamSplit(src, count)
	case encoding == encodedDelta && (physical == physicalInt32 || physical == physicalInt64):
		plain, _, err := c.decodeDelta(&c.rewritten, src, count, c.leaf.width)
		return plain, err
	case (encoding == encodedDeltaLengths || encoding == encodedDeltaBytes) && physical >= physicalBytes:
		return c.decodeDeltaBytes(src, count, encoding == encodedDeltaBytes)
	}
	return nil, fmt.Errorf("its encoding (number %d) is not supported for its type", encoding)
}

func (c *cursor) unpackBools(encoding int64, src []byte, count int) ([]byte, error) {
	bits := rleDecoder{width: 1, packed: src[:len(src)+padding], count: 8 * len(src)}
	if encoding == encodedRLE {
		var err error
		if bits, _, err = prefixedRuns(src, 1); err != nil {
			return nil, err
		}
	}
	trial := bits
	trial.skip(count)
	if trial.failed {
		return nil, errShortPage
	}
	plain, err := c.resize(&c.rewritten, count)
	var block [512]uint32
	for rest := plain; len(rest) > 0; {
		values := block[:min(len(rest), len(block))]
		bits.read(values)
		for i, bit := range values {
			rest[i] = byte(bit & 1)
		}
		rest = rest[len(values):]
	}
	return plain, err
}

// prefixedRuns returns a decoder for RLE data that is preceded by its length in 4 bytes, and the bytes after that data.
func prefixedRuns(src []byte, width uint) (runs rleDecoder, rest []byte, err error) {
	if len(src) < 4 || int(binary.LittleEndian.Uint32(src)) > len(src)-4 {
		return runs, nil, errShortPage
	}
	end := 4 + int(binary.LittleEndian.Uint32(src))
	return rleDecoder{data: src[4:end], width: width}, src[end:], nil
}

func (c *cursor) decodeByteStreamSplit(src []byte, count int) ([]byte, error) {
	width := c.leaf.width
	if len(src) != count*width {
		return nil, errShortPage
	}
	plain, err := c.resize(&c.rewritten, len(src))
	for stream := 0; stream < width && err == nil; stream++ {
		for i, b := range src[stream*count:][:count] {
			plain[i*width+stream] = b
		}
	}
	return plain, err
}

// decodeDelta decodes DELTA_BINARY_PACKED integers into values of width bytes, 4 or 8. For example, 7 5 6 is stored as
// the first value 7, the minimum delta -2, and the bit-packed differences from that minimum, 0 3.
func (c *cursor) decodeDelta(into *buffer, src []byte, count, width int) (plain, rest []byte, err error) {
	t := thrift{data: src} // for its varints
	block, miniblocks, total, value := t.unsigned(), t.unsigned(), t.unsigned(), uint64(t.signed())
	if t.failed || total != uint64(count) || miniblocks == 0 || block == 0 || block > maxPage || block%miniblocks != 0 || block/miniblocks%8 != 0 {
		return nil, nil, errShortPage
	}
	if plain, err = c.resize(into, count*width); err != nil {
		return nil, nil, err
	}
	// Every store is 8 bytes wide. With a width of 4, the next value overwrites the excess, or it lands in the padding.
	out, perMiniblock := plain[:len(plain)+padding], int(block/miniblocks)
	binary.LittleEndian.PutUint64(out, value)
	for done := 1; done < count; {
		minDelta, widths := uint64(t.signed()), t.take(miniblocks)
		for ; len(widths) > 0 && done < count; widths = widths[1:] {
			bits, n := uint(widths[0]), min(perMiniblock, count-done)
			if bits > 64 || (n*int(bits)+7)/8 > len(src)-t.at {
				return nil, nil, errShortPage
			}
			packed := src[t.at : len(src)+padding]
			for i := range uint(n) {
				at, shift := i*bits/8, i*bits%8
				delta := binary.LittleEndian.Uint64(packed[at:])>>shift | uint64(packed[at+8])<<(64-shift)
				value += minDelta + delta&(1<<bits-1)
				binary.LittleEndian.PutUint64(out[(done+int(i))*width:], value)
			}
			t.at, done = min(t.at+perMiniblock*int(bits)/8, len(src)), done+n
		}
		if t.failed {
			return nil, nil, errShortPage
		}
	}
	return plain, src[t.at:], nil
}

// decodeDeltaBytes decodes DELTA_LENGTH_BYTE_ARRAY or, if shared is set, DELTA_BYTE_ARRAY, in which each value reuses a
// prefix of the one before.
func (c *cursor) decodeDeltaBytes(src []byte, count int, shared bool) (plain []byte, err error) {
	var prefixes, suffixes []byte
	if shared {
		if prefixes, src, err = c.decodeDelta(&c.prefixes, src, count, 4); err != nil {
			return nil, err
		}
	}
	if suffixes, src, err = c.decodeDelta(&c.suffixes, src, count, 4); err != nil {
		return nil, err
	}
	lengths := func(i int) (prefix, suffix int) {
		if shared {
			prefix = int(binary.LittleEndian.Uint32(prefixes[4*i:]))
		}
		return prefix, int(binary.LittleEndian.Uint32(suffixes[4*i:]))
	}
	size, stored, last := 0, 0, 0
	for i := range count {
		prefix, suffix := lengths(i)
		stored += suffix
		if prefix > last || stored > len(src) || (c.leaf.width > 0 && prefix+suffix != c.leaf.width) {
			return nil, errShortPage
		}
		size, last = size+4+prefix+suffix, prefix+suffix
	}
	if plain, err = c.resize(&c.rewritten, size); err != nil {
		return nil, err
	}
	plain, last = plain[:0], 0
	for i := range count {
		prefix, suffix := lengths(i)
		if c.leaf.width == 0 {
			plain = binary.LittleEndian.AppendUint32(plain, uint32(prefix+suffix))
		}
		start := len(plain)
		plain, src, last = append(append(plain, plain[last:last+prefix]...), src[:suffix]...), src[suffix:], start
	}
	return plain, nil
}
