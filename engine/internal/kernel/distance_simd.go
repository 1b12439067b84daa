//go:build amd64 || arm64

package kernel

import "unsafe"

// sumBlocks is sumsPortable in assembly, for a whole number of blocks of floats that take size bytes each. It writes
// the results to sums.
func sumBlocks(m Metric, size int, xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer) {
	switch {
	case m == DotProduct && size == 4:
		products32(xs, ys, ahead, blocks, sums)
	case m == DotProduct:
		products64(xs, ys, ahead, blocks, sums)
	case m == L2Distance && size == 4:
		differences32(xs, ys, ahead, blocks, sums)
	case m == L2Distance:
		differences64(xs, ys, ahead, blocks, sums)
	case size == 4:
		angle32(xs, ys, ahead, blocks, sums)
	default:
		angle64(xs, ys, ahead, blocks, sums)
	}
}

//go:noescape
func products32(xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer)

//go:noescape
func products64(xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer)

//go:noescape
func differences32(xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer)

//go:noescape
func differences64(xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer)

//go:noescape
func angle32(xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer)

//go:noescape
func angle64(xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer)
