package disk

import (
	"io"
	"os"
)

// watchedFile is a file that has been read, and is kept open so that its inode cannot be reused. A single stat then
// tells whether its path has been replaced.
type watchedFile struct {
	file *os.File
	info os.FileInfo
}

// readWatched reads a file, and returns a watchedFile for it. That is nil on Windows, where an open file cannot be
// replaced.
func readWatched(path string) (data []byte, _ *watchedFile, err error) {
	w := &watchedFile{}
	if w.file, err = os.Open(path); err != nil {
		return nil, nil, err
	}
	if w.info, err = w.file.Stat(); err == nil {
		data, err = io.ReadAll(w.file)
	}
	if err != nil || !removesOpenFiles {
		w.close()
		return data, nil, err
	}
	return data, w, nil
}

func (w *watchedFile) unchanged() bool {
	now, err := os.Stat(w.file.Name())
	return err == nil && os.SameFile(now, w.info) && now.Size() == w.info.Size() && now.ModTime().Equal(w.info.ModTime())
}

func (w *watchedFile) close() {
	if w != nil {
		_ = w.file.Close() // nothing was written, so an error does not matter
	}
}
