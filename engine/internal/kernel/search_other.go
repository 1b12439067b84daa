//go:build !amd64

package kernel

func (*ByteFilter) skipSIMD([]byte, int) (n int, passes bool) { return 0, false }
