//go:build !amd64

package kernel

func narrowSIMD(Operator, []int64, []int64, []int64) (done int, left, right uint64) {
	return 0, 0, 0
}

func sumSIMD([][Lanes]int64, []uint32, []int64) (done int, size uint64) { return 0, 0 }
