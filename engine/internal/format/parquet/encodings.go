package parquet

import (
	"encoding/binary"
	"fmt"
)

// The encodings.
const (
	encodedPlain         = 0
	encodedOldDictionary = 2
	encodedRuns          = 3
	encodedDelta         = 5
	encodedDeltaLengths  = 6
	encodedDeltaBytes    = 7
	encodedDictionary    = 8
	encodedSplit         = 9
)

// toPlain rewrites count values of any encoding but a dictionary's as plainValues reads them.
func (c *cursor) toPlain(encoding int64, src []byte, count int) ([]byte, error) {
	switch physical := c.leaf.physical; {
	case count == 0:
		return nil, nil
	case physical == storedBool && (encoding == encodedPlain || encoding == encodedRuns):
		return c.unpackBools(encoding, src, count)
	case encoding == encodedPlain:
		return src, nil
	case encoding == encodedSplit && c.leaf.width > 0 && physical != storedBool:
		return c.joinStreams(src, count)
	case encoding == encodedDelta && (physical == storedInt32 || physical == storedInt64):
		plain, _, err := c.undelta(&c.rewritten, src, count, c.leaf.width)
		return plain, err
	case (encoding == encodedDeltaLengths || encoding == encodedDeltaBytes) && physical >= storedBytes:
		return c.undeltaBytes(src, count, encoding == encodedDeltaBytes)
	}
	return nil, fmt.Errorf("its encoding (number %d) is not supported for its type", encoding)
}

func (c *cursor) unpackBools(encoding int64, src []byte, count int) ([]byte, error) {
	bits := hybrid{width: 1, packed: src[:len(src)+slack], count: 8 * len(src)}
	if encoding == encodedRuns {
		var err error
		if bits, _, err = prefixedRuns(src, 1); err != nil {
			return nil, err
		}
	}
	trial := bits
	if trial.skip(count); trial.failed {
		return nil, errShortPage
	}
	plain, err := c.resize(&c.rewritten, count)
	var block [512]uint32
	for rest := plain; len(rest) > 0; {
		part := block[:min(len(rest), len(block))]
		bits.read(part)
		for i, bit := range part {
			rest[i] = byte(bit & 1)
		}
		rest = rest[len(part):]
	}
	return plain, err
}

// prefixedRuns reads runs that follow their length in bytes.
func prefixedRuns(src []byte, width uint) (runs hybrid, rest []byte, err error) {
	if len(src) < 4 || int(binary.LittleEndian.Uint32(src)) > len(src)-4 {
		return runs, nil, errShortPage
	}
	end := 4 + int(binary.LittleEndian.Uint32(src))
	return hybrid{data: src[4:end], width: width}, src[end:], nil
}

func (c *cursor) joinStreams(src []byte, count int) ([]byte, error) {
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

// undelta reads DELTA_BINARY_PACKED integers, and writes them in a width of 4 or 8 bytes.
func (c *cursor) undelta(into *buffer, src []byte, count, width int) (plain, rest []byte, err error) {
	t := thrift{data: src} // for its varints
	block, parts, total, value := t.unsigned(), t.unsigned(), t.unsigned(), uint64(t.signed())
	if t.failed || total != uint64(count) || parts == 0 || block == 0 || block > maxPage || block%parts != 0 || block/parts%8 != 0 {
		return nil, nil, errShortPage
	}
	if plain, err = c.resize(into, count*width); err != nil {
		return nil, nil, err
	}
	// Each value is written as 8 bytes: the next overwrites those to spare, and the last's fall in the slack.
	out, each := plain[:len(plain)+slack], int(block/parts)
	binary.LittleEndian.PutUint64(out, value)
	for done := 1; done < count; {
		least, widths := uint64(t.signed()), t.take(parts)
		for ; len(widths) > 0 && done < count; widths = widths[1:] {
			bits, n := uint(widths[0]), min(each, count-done)
			if bits > 64 || (n*int(bits)+7)/8 > len(src)-t.at {
				return nil, nil, errShortPage
			}
			packed := src[t.at : len(src)+slack]
			for i := range uint(n) {
				at, shift := i*bits/8, i*bits%8
				delta := binary.LittleEndian.Uint64(packed[at:])>>shift | uint64(packed[at+8])<<(64-shift)
				value += least + delta&(1<<bits-1)
				binary.LittleEndian.PutUint64(out[(done+int(i))*width:], value)
			}
			t.at, done = min(t.at+each*int(bits)/8, len(src)), done+n
		}
		if t.failed {
			return nil, nil, errShortPage
		}
	}
	return plain, src[t.at:], nil
}

// undeltaBytes reads values whose lengths come first. If shared, each also starts with some bytes of the one before.
func (c *cursor) undeltaBytes(src []byte, count int, shared bool) (plain []byte, err error) {
	var prefixes, suffixes []byte
	if shared {
		if prefixes, src, err = c.undelta(&c.prefixes, src, count, 4); err != nil {
			return nil, err
		}
	}
	if suffixes, src, err = c.undelta(&c.suffixes, src, count, 4); err != nil {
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
		if stored += suffix; prefix > last || stored > len(src) || (c.leaf.width > 0 && prefix+suffix != c.leaf.width) {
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
