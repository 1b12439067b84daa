package parquet

import "encoding/binary"

// Parquet's RLE/bit-packing hybrid stores levels and dictionary codes as runs. Each starts with a varint, whose lowest
// bit gives its kind. With a width of 2 bits:
//
//	0x0a 0x03        0x0a = 5<<1: the value 3, five times
//	0x03 0xe4 0x00   0x03 = 1<<1 | 1: one group of eight packed values, lowest bits first: 0 1 2 3 0 0 0 0

// rleDecoder decodes the RLE/bit-packing hybrid. data must be followed by padding. When data runs out, the decoder sets
// failed and returns zeros.
type rleDecoder struct {
	data  []byte
	width uint
	// The current run has count values, of which at have been read. They are bit-packed in packed or, if that is nil,
	// all equal to value.
	packed    []byte
	value     uint32
	at, count int
	failed    bool
}

// ensureRun starts the next run if the current one is exhausted.
func (h *rleDecoder) ensureRun() {
	for h.at == h.count {
		head, n := binary.Uvarint(h.data)
		count, size := int(min(head>>1, 1<<32)), int(h.width+7)/8
		if n <= 0 || (head&1 == 0 && len(h.data)-n < size) {
			*h = rleDecoder{failed: true, count: 1 << 62}
			return
		}
		data := h.data[n:]
		h.at, h.count, h.packed, h.value = 0, count, nil, 0
		switch {
		case head&1 == 0:
			h.value = binary.LittleEndian.Uint32(data[:4]) & uint32(1<<(8*size)-1)
		case h.width == 0:
			h.count *= 8
		default:
			size = min(count*int(h.width), len(data)) // some writers do not pad the last group
			h.count, h.packed = size*8/int(h.width), data[:size+padding]
		}
		h.data = data[size:]
	}
}

func (h *rleDecoder) skip(n int) {
	for n > 0 {
		h.ensureRun()
		step := min(n, h.count-h.at)
		h.at, n = h.at+step, n-step
	}
}

// skipAll skips the next n values and returns true if they lie in one repeated run of value. Otherwise it skips
// nothing.
func (h *rleDecoder) skipAll(n int, value uint32) bool {
	h.ensureRun()
	if h.packed != nil || h.value != value || h.count-h.at < n {
		return false
	}
	h.at += n
	return true
}

// read decodes len(dst) values, and returns their maximum.
func (h *rleDecoder) read(dst []uint32) (maximum uint32) {
	for len(dst) > 0 {
		h.ensureRun()
		out := dst[:min(len(dst), h.count-h.at)]
		if h.packed != nil {
			maximum = max(maximum, unpack(out, h.packed, h.at, h.width))
		} else {
			maximum = max(maximum, h.value)
			for i := range out {
				out[i] = h.value
			}
		}
		h.at, dst = h.at+len(out), dst[len(out):]
	}
	return maximum
}

// pick consumes n values, stores those at the given ascending positions in dst, and returns the maximum of those
// stored.
func (h *rleDecoder) pick(dst, positions []uint32, n int) (maximum uint32) {
	dst = dst[:len(positions)]
	done := 0
	for i := 0; i < len(positions); {
		h.skip(int(positions[i]) - done)
		h.ensureRun()
		done = int(positions[i])
		shift, end, packed, width := h.at-done, done+h.count-h.at, h.packed, h.width
		for ; i < len(positions) && int(positions[i]) < end; i++ {
			value := h.value
			if packed != nil {
				value = unpackOne(packed, uint(int(positions[i])+shift)*width, width)
			}
			dst[i], maximum = value, max(maximum, value)
		}
	}
	h.skip(n - done)
	return maximum
}

func unpackOne(src []byte, bit, width uint) uint32 {
	return uint32(binary.LittleEndian.Uint64(src[bit/8:bit/8+8]) >> (bit % 8) & (1<<(width&63) - 1))
}

// unpackScalar fills dst with the bit-packed values of src from index first on, and returns their maximum.
func unpackScalar(dst []uint32, src []byte, first int, width uint) (maximum uint32) {
	bit := uint(first) * width
	for i := range dst {
		value := unpackOne(src, bit, width)
		dst[i], maximum, bit = value, max(maximum, value), bit+width
	}
	return maximum
}
