package memory

import (
	"cmp"
	"io"
	"os"

	"grism/engine/internal/fault"
)

// SpillFile is a temporary file for data that does not fit the budget. Other processes cannot open it, and its space is
// freed when it is closed or the process ends, even by a kill.
type SpillFile interface {
	io.WriterAt
	io.ReaderAt
	io.Closer
}

// SpillIn returns a function that creates spill files in folder, creating the folder if needed. An empty folder means
// the system's temporary folder.
func SpillIn(folder string) func() (SpillFile, error) {
	return func() (SpillFile, error) {
		folder := cmp.Or(folder, os.TempDir())
		var file *os.File
		err := os.MkdirAll(folder, 0o700)
		if err == nil {
			file, err = createAnonymous(folder)
		}
		if err != nil {
			return nil, SpillFailed(err)
		}
		return file, nil
	}
}

// SpillFailed wraps an I/O error on a spill file in a Storage error that says how to fix it.
func SpillFailed(err error) error {
	return fault.New(fault.Storage, "cannot spill to disk: %w; make room in spill_dir, choose another, or raise memory_limit", err)
}
