// Package parquet reads its format.
package parquet

import (
	"context"

	"grism/engine/fault"
	"grism/engine/format"
)

// Open is a format.Opener.
func Open(context.Context, []string, format.OpenOptions) ([]*format.Table, error) {
	return nil, fault.New(fault.Unsupported, "parquet files cannot be read")
}
