// Package jsonl reads its format.
package jsonl

import (
	"context"

	"grism/engine/fault"
	"grism/engine/format"
)

// Open is a format.Opener.
func Open(context.Context, []string, format.OpenOptions) ([]*format.Table, error) {
	return nil, fault.New(fault.Unsupported, "jsonl files cannot be read")
}
