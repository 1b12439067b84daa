//go:build !linux && !darwin

package publish

import "errors"

// Exchange implements FS.
func (OS) Exchange(_, _ string) error { return errors.ErrUnsupported }
