//go:build amd64 || arm64

package kernel

import "unsafe"

// sumBlocks writes to sums what sumsPortable gives for some blocks of values of a size.
func sumBlocks(m measure, size int, xs, ys, ahead unsafe.Pointer, blocks int, sums unsafe.Pointer) {
	switch {
	case m == products && size == 4:
		products32(xs, ys, ahead, blocks, sums)
	case m == products:
		products64(xs, ys, ahead, blocks, sums)
	case m == differences && size == 4:
		differences32(xs, ys, ahead, blocks, sums)
	case m == differences:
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
