//go:build !amd64 && !arm64

package kernel

import "unsafe"

const hasSIMDSums = false

func sumBlocks(_ Metric, _ int, _, _, _ unsafe.Pointer, _ int, _ unsafe.Pointer) {}
