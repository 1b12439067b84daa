package parquet

import "encoding/binary"

// hybrid reads numbers that are stored as runs, each of one repeated value or of bit-packed ones. Its data has slack.
// Once that runs out it gives zeros, and failed is set.
type hybrid struct {
	data  []byte
	width uint
	// The run has count values, of which at are read. packed is nil if they are all value.
	packed    []byte
	value     uint32
	at, count int
	failed    bool
}

// run makes sure that the run has a value left.
func (h *hybrid) run() {
	for h.at == h.count {
		head, n := binary.Uvarint(h.data)
		count, size := int(min(head>>1, 1<<32)), int(h.width+7)/8
		if n <= 0 || (head&1 == 0 && len(h.data)-n < size) {
			*h = hybrid{failed: true, count: 1 << 62}
			return
		}
		data := h.data[n:]
		switch h.at, h.count, h.packed, h.value = 0, count, nil, 0; {
		case head&1 == 0:
			h.value = binary.LittleEndian.Uint32(data[:4]) & uint32(1<<(8*size)-1)
		case h.width == 0:
			h.count *= 8
		default:
			size = min(count*int(h.width), len(data)) // some writers do not pad the last group
			h.count, h.packed = size*8/int(h.width), data[:size+slack]
		}
		h.data = data[size:]
	}
}

func (h *hybrid) skip(n int) {
	for n > 0 {
		h.run()
		step := min(n, h.count-h.at)
		h.at, n = h.at+step, n-step
	}
}

// skipAll skips n values if they are in one run and all equal to value.
func (h *hybrid) skipAll(n int, value uint32) bool {
	if h.run(); h.packed != nil || h.value != value || h.count-h.at < n {
		return false
	}
	h.at += n
	return true
}

// read fills dst, and gives the greatest value.
func (h *hybrid) read(dst []uint32) (most uint32) {
	for len(dst) > 0 {
		h.run()
		part := dst[:min(len(dst), h.count-h.at)]
		if h.packed != nil {
			most = max(most, unpack(part, h.packed, h.at, h.width))
		} else {
			most = max(most, h.value)
			for i := range part {
				part[i] = h.value
			}
		}
		h.at, dst = h.at+len(part), dst[len(part):]
	}
	return most
}

// pick steps over n values, puts those at some rising positions in dst, and gives the greatest of them.
func (h *hybrid) pick(dst, positions []uint32, n int) (most uint32) {
	dst = dst[:len(positions)]
	done := 0
	for i := 0; i < len(positions); {
		h.skip(int(positions[i]) - done)
		h.run()
		done = int(positions[i])
		shift, end, packed, width := h.at-done, done+h.count-h.at, h.packed, h.width
		for ; i < len(positions) && int(positions[i]) < end; i++ {
			value := h.value
			if packed != nil {
				value = unpackOne(packed, uint(int(positions[i])+shift)*width, width)
			}
			dst[i], most = value, max(most, value)
		}
	}
	h.skip(n - done)
	return most
}

func unpackOne(src []byte, bit, width uint) uint32 {
	return uint32(binary.LittleEndian.Uint64(src[bit/8:bit/8+8]) >> (bit % 8) & (1<<(width&63) - 1))
}

// unpackPlain fills dst with the packed values from the first-th on, and gives the greatest.
func unpackPlain(dst []uint32, src []byte, first int, width uint) (most uint32) {
	bit := uint(first) * width
	for i := range dst {
		value := unpackOne(src, bit, width)
		dst[i], most, bit = value, max(most, value), bit+width
	}
	return most
}
