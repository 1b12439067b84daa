package publish

import (
	"errors"

	"golang.org/x/sys/unix"
)

// Exchange implements FS.
func (OS) Exchange(a, b string) error {
	err := unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE)
	if errors.Is(err, unix.EINVAL) { // the file system lacks it
		return errors.ErrUnsupported
	}
	return err
}
