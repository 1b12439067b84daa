//go:build !amd64

package parquet

func unpack(dst []uint32, src []byte, first int, width uint) uint32 {
	return unpackPlain(dst, src, first, width)
}
