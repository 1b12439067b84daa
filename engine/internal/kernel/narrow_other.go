//go:build !amd64

package kernel

func narrowVectors(Operator, []int64, []int64, []int64) (done int, left, right uint64) {
	return 0, 0, 0
}

func sumVectors([][Lanes]int64, []uint32, []int64) (done int, size uint64) { return 0, 0 }
