package column

import (
	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// ExportWithin is Export with a small limit in place of 2 GB.
func ExportWithin(b *Batch, schema *arrow.Schema, mem memory.Allocator, limit int) ([]arrow.RecordBatch, error) {
	return (&exporter{mem: mem, limit: limit}).records(b, schema)
}
