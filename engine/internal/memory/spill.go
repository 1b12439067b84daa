package memory

import (
	"cmp"
	"io"
	"os"

	"grism/engine/internal/fault"
)

// SpillFile holds what does not fit the budget. It has no name that another process could open, and its space is
// freed when it is closed or the process ends, however that happens.
type SpillFile interface {
	io.WriterAt
	io.ReaderAt
	io.Closer
}

// SpillIn gives a function that makes spill files in a folder, which is made if it is absent. An empty name is the
// temporary folder.
func SpillIn(folder string) func() (SpillFile, error) {
	return func() (SpillFile, error) {
		folder := cmp.Or(folder, os.TempDir())
		var file *os.File
		err := os.MkdirAll(folder, 0o700)
		if err == nil {
			file, err = createNameless(folder)
		}
		if err != nil {
			return nil, SpillFailed(err)
		}
		return file, nil
	}
}

// SpillFailed explains the failure of a spill file.
func SpillFailed(err error) error {
	return fault.New(fault.Storage, "cannot spill to disk: %w; make room in spill_dir, choose another, or raise memory_limit", err)
}
