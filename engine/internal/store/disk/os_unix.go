//go:build unix

package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const removesOpenFiles = true

func rename(from, to string) error { return os.Rename(from, to) }

func mapFile(file *os.File, size int) ([]byte, error) {
	return unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ, unix.MAP_SHARED)
}

func unmapFile(data []byte) error { return unix.Munmap(data) }

// sharedLock is a reader's lock on a manifest, compatible with the locks of package flock. It keeps the file open
// between queries, since opening it costs as much as a whole key lookup.
type sharedLock struct {
	fd   int
	open bool
}

func (l *sharedLock) take(folder, name string) (err error) {
	for !l.open && (err == nil || errors.Is(err, unix.EINTR)) {
		l.fd, err = unix.Open(filepath.Join(folder, name), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		l.open = err == nil
	}
	if err == nil {
		err = unix.Flock(l.fd, unix.LOCK_SH|unix.LOCK_NB)
	}
	if err == nil {
		return nil
	}
	if errors.Is(err, unix.EWOULDBLOCK) {
		err = fs.ErrNotExist // it is being removed
	}
	return &fs.PathError{Op: "lock", Path: filepath.Join(folder, name), Err: err}
}

func (l *sharedLock) release() {
	if l.open && unix.Flock(l.fd, unix.LOCK_UN) != nil {
		l.close()
	}
}

func (l *sharedLock) close() {
	if l.open {
		_, l.open = unix.Close(l.fd), false // the descriptor is freed whatever it reports
	}
}
