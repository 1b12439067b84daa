//go:build !amd64

package kernel

import "grism/engine/internal/column"

func (Interval) selectSIMD([]uint32, *column.Vector) (done, n int) { return 0, 0 }

func selectBitsSIMD([]uint32, []int64, int64, int64, []uint64) (done, n int) { return 0, 0 }
