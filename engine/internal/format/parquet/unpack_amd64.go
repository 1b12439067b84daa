package parquet

import "golang.org/x/sys/cpu"

// widestLane is the most bits that lie within four bytes wherever they start.
const widestLane = 25

// lanes says where each of eight packed values is: in which four bytes, and how many bits into them. The last four
// are counted from the byte in which the first of them starts.
type lanes struct {
	bytes  [32]byte
	shifts [8]uint32
}

var lanesOfWidth = func() (all [widestLane + 1]lanes) {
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

// unpackAVX2 unpacks one or more groups of eight values, and gives the greatest. It reads up to 16 bytes past them.
//
//go:noescape
func unpackAVX2(dst *uint32, src *byte, groups int, width uint, l *lanes) uint32

// unpack is unpackPlain, with vector instructions where it can.
func unpack(dst []uint32, src []byte, first int, width uint) (most uint32) {
	head := -first & 7
	if !cpu.X86.HasAVX2 || width > widestLane || len(dst) < head+8 {
		return unpackPlain(dst, src, first, width)
	}
	groups := (len(dst) - head) / 8
	tail := head + 8*groups
	most = unpackAVX2(&dst[head], &src[(first+head)/8*int(width)], groups, width, &lanesOfWidth[width])
	return max(most, unpackPlain(dst[:head], src, first, width), unpackPlain(dst[tail:], src, first+tail, width))
}
