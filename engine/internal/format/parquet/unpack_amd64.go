package parquet

import "golang.org/x/sys/cpu"

// maxLaneBits is the largest bit width whose values fit in four bytes at any bit offset.
const maxLaneBits = 25

// lanes holds the byte shuffle and the shifts that move eight packed values into eight 32-bit lanes. With a width of 3,
// value 3 starts at bit 9, so its lane takes bytes 1 to 4 and shifts right by 1. AVX2 shuffles each half of a register
// separately, so values 4 to 7 are addressed from the byte in which value 4 starts.
type lanes struct {
	bytes  [32]byte
	shifts [8]uint32
}

var lanesOfWidth = func() (all [maxLaneBits + 1]lanes) {
	for width := range all {
		for i := range 8 {
			bit := i*width - i/4*(width/2*8)
			all[width].shifts[i] = uint32(bit % 8)
			for b := range 4 {
				all[width].bytes[4*i+b] = byte(bit/8 + b)
			}
		}
	}
	return all
}()

// unpackAVX2 unpacks one or more groups of eight values, and returns their maximum. It reads up to 16 bytes past them.
//
//go:noescape
func unpackAVX2(dst *uint32, src *byte, groups int, width uint, l *lanes) uint32

// unpack is like unpackScalar, but uses AVX2 where it can.
func unpack(dst []uint32, src []byte, first int, width uint) (maximum uint32) {
	head := -first & 7
	if !cpu.X86.HasAVX2 || width > maxLaneBits || len(dst) < head+8 {
		return unpackScalar(dst, src, first, width)
	}
	groups := (len(dst) - head) / 8
	tail := head + 8*groups
	maximum = unpackAVX2(&dst[head], &src[(first+head)/8*int(width)], groups, width, &lanesOfWidth[width])
	return max(maximum, unpackScalar(dst[:head], src, first, width), unpackScalar(dst[tail:], src, first+tail, width))
}
