//go:build !amd64

package kernel

import "grism/engine/internal/column"

func (Interval) selectVectors([]uint32, *column.Vector) (done, n int) { return 0, 0 }

func selectBitsVectors([]uint32, []int64, int64, int64, []uint64) (done, n int) { return 0, 0 }
