package disk

import (
	"io"
	"os"
)

// watched is a file that has been read, and is kept open so that no other can be given its identity. One call then
// tells whether it has been replaced. A nil one watches nothing.
type watched struct {
	file *os.File
	info os.FileInfo
}

// readWatched watches nothing where an open file cannot be replaced.
func readWatched(path string) (data []byte, _ *watched, err error) {
	w := &watched{}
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

func (w *watched) unchanged() bool {
	now, err := os.Stat(w.file.Name())
	return err == nil && os.SameFile(now, w.info) && now.Size() == w.info.Size() && now.ModTime().Equal(w.info.ModTime())
}

func (w *watched) close() {
	if w != nil {
		_ = w.file.Close() // it was only read
	}
}
