package disk

import (
	"cmp"
	"io"
	"os"
	"runtime"
)

// FS holds the calls that modify a folder, so that tests can inject failures.
type FS interface {
	// Create makes a file, which must not exist.
	Create(path string) (File, error)
	Rename(from, to string) error
	Remove(path string) error
	// SyncFolder makes the folder's creates, renames and removes durable.
	SyncFolder(path string) error
}

// File is a file being written.
type File interface {
	io.WriteCloser
	Sync() error
}

// OS is the real file system.
type OS struct{}

// Create implements FS.
func (OS) Create(path string) (File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// Rename implements FS.
func (OS) Rename(from, to string) error { return rename(from, to) }

// Remove implements FS.
func (OS) Remove(path string) error { return os.Remove(path) }

// SyncFolder implements FS.
func (OS) SyncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a folder, and journals its entries itself
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return cmp.Or(folder.Sync(), folder.Close())
}

// WriteFile creates a file, fills it by calling write, and syncs it. After a failure, the caller must remove the file.
func WriteFile(fs FS, path string, write func(io.Writer) error) error {
	file, err := fs.Create(path)
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close())
}
