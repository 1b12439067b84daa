package disk

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/zeebo/xxh3"

	"grism/engine/internal/fault"
)

// segment is a file of parts. It is mapped when it is first viewed, and each block is checked when it is first read.
type segment struct {
	fileEntry
	path string
	// users counts the versions that list it. The Folder's mutex guards it.
	users int

	mu      sync.Mutex
	data    []byte
	forget  func()
	checked []atomic.Bool
}

func (s *segment) Damaged(reason error) error { return damaged(s.path, reason) }

func (s *segment) checkSize(info os.FileInfo, err error) error {
	if err == nil && info.Size() != s.Size {
		return s.Damaged(fmt.Errorf("it has %d bytes, not %d", info.Size(), s.Size))
	}
	return failed("read the graph", err)
}

func (s *segment) open() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.data != nil {
		return nil
	}
	file, err := os.Open(s.path)
	if err != nil {
		return failed("read the graph", err)
	}
	defer file.Close()
	if err := s.checkSize(file.Stat()); err != nil {
		return err
	}
	if s.data, err = mapFile(file, int(s.Size)); err != nil {
		return failed("map "+s.path, err)
	}
	s.forget, s.checked = fault.Mapped(s.data, s.path), make([]atomic.Bool, len(s.Sums)/8)
	return nil
}

func (s *segment) close() {
	if s.data != nil {
		s.forget()
		_ = unmapFile(s.data) // it fails only for memory that is not mapped
		s.data = nil
	}
}

func (s *segment) View(offset, size int64) ([]byte, error) {
	if size < 0 || offset > s.Size-size || offset%8 != 0 {
		return nil, s.Damaged(errors.New("the manifest places a part outside it"))
	}
	if err := s.open(); err != nil {
		return nil, err
	}
	// Arrow's own header and footer are not used, but a change to them is damage too.
	return s.data[offset : offset+size : offset+size], cmp.Or(s.checkBlock(0), s.checkBlock(int64(len(s.checked)-1)))
}

func (s *segment) Check(view []byte) (err error) {
	if len(view) == 0 {
		return nil
	}
	offset := int64(uintptr(unsafe.Pointer(&view[0])) - uintptr(unsafe.Pointer(&s.data[0])))
	for block := offset / s.Block; block <= (offset+int64(len(view))-1)/s.Block && err == nil; block++ {
		err = s.checkBlock(block)
	}
	return err
}

func (s *segment) checkBlock(block int64) error {
	if s.checked[block].Load() {
		return nil
	}
	lo := block * s.Block
	hi := lo + min(s.Block, s.Size-lo)
	if xxh3.Hash(s.data[lo:hi]) != binary.LittleEndian.Uint64(s.Sums[8*block:]) {
		return s.Damaged(fmt.Errorf("the checksum of bytes %d to %d does not match", lo, hi))
	}
	s.checked[block].Store(true)
	return nil
}
