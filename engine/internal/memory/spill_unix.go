//go:build unix

package memory

import (
	"errors"
	"os"
)

func createAnonymous(folder string) (*os.File, error) {
	file, err := os.CreateTemp(folder, "grism-spill-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
