package publish

import "golang.org/x/sys/unix"

// Exchange implements FS.
func (OS) Exchange(a, b string) error { return unix.RenamexNp(a, b, unix.RENAME_SWAP) }
