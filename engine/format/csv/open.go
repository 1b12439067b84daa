// Package csv reads its format.
package csv

import (
	"context"

	"grism/engine/fault"
	"grism/engine/format"
)

// Open is a format.Opener.
func Open(context.Context, []string, format.OpenOptions) ([]*format.Table, error) {
	return nil, fault.New(fault.Unsupported, "csv files cannot be read")
}
