package kernel

import (
	"encoding/binary"
	"math/bits"

	"grism/engine/internal/column"
)

// formatIntegers casts integers that fit an int64 to text.
func formatIntegers(dst, src *column.Vector) {
	const room = 1 + 3*8 // a sign, and the words that hold 19 digits
	dst.Reset(column.Of(column.String), 0)
	data, offsets := dst.Data, column.Resize(dst.Offsets, src.Len+1)
	offsets[0] = 0
	for i := range src.Len {
		if at := len(data); !src.IsNull(i) {
			data = column.Extend(data, room)
			data = data[:at+putInteger(data[at:], int64(Int128At(src, i).Lo))]
		}
		offsets[i+1] = int64(len(data))
	}
	dst.Data, dst.Offsets, dst.Len = data, offsets, src.Len
	AddNulls(dst, src.Nulls)
}

// putInteger writes x in decimal, and returns the length of that. It may write up to 7 bytes more.
func putInteger(out []byte, x int64) int {
	out[0] = '-'
	sign, magnitude := int(uint64(x)>>63), uint64(max(x, -x))
	return sign + putDigits(out[sign:], magnitude)
}

// zeroDigits turns eightDigits into text.
const zeroDigits = 0x3030303030303030

func putDigits(out []byte, x uint64) int {
	if x >= 1e8 {
		n := putDigits(out, x/1e8)
		binary.LittleEndian.PutUint64(out[n:], eightDigits(x%1e8)|zeroDigits)
		return n + 8
	}
	digits := eightDigits(x)
	leading := bits.TrailingZeros64(digits|1<<56) / 8
	binary.LittleEndian.PutUint64(out, (digits|zeroDigits)>>(8*leading))
	return 8 - leading
}

// eightDigits returns the digits of x, which is below 10⁸, one in each byte with the first in the lowest. It halves them in
// all lanes at once: 12345678 becomes [1234 5678], then [12 34 56 78]. Each multiplication and shift is a division.
func eightDigits(x uint64) uint64 {
	x = x/10000 | x%10000<<32
	high := x * 10486 >> 20 & 0x7f0000007f
	x = high | (x-100*high)<<16
	high = x * 103 >> 10 & 0x000f000f000f000f
	return high | (x-10*high)<<8
}
