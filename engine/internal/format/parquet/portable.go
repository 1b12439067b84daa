//go:build !amd64

package parquet

import "github.com/klauspost/compress/s2"

func unpack(dst []uint32, src []byte, first int, width uint) uint32 {
	return unpackScalar(dst, src, first, width)
}

func decodeSnappy(dst, src []byte) error {
	_, err := s2.Decode(dst, src)
	return err
}
