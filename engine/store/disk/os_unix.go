//go:build unix

package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

const removesOpenFiles = true

func rename(from, to string) error { return os.Rename(from, to) }

func mapFile(file *os.File, size int) ([]byte, error) {
	return unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ, unix.MAP_SHARED)
}

func unmapFile(data []byte) error { return unix.Munmap(data) }
