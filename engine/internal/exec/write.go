package exec

import (
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// GraphWriter is how an operator changes the graph. What it writes is committed by whoever started the run.
type GraphWriter interface {
	// Change replaces the graph's snapshot by what change makes of it. In a plan that is bound.Effects.Exclusive, change
	// receives the snapshot that the plan was bound to.
	Change(change func(*store.Snapshot) (*store.Snapshot, error)) error
	// Insert appends rows to a stored table, and returns their number.
	Insert(table string, rows array.RecordReader) (int64, error)
}

// Written holds the count of a write that has taken effect. From then on a cancellation must not be reported as its
// failure.
var Written = &Channel[int64]{Name: "rows written"}

// FinishWrite publishes the count of a write, and returns the pipeline of its one row.
func FinishWrite(ctx *Context, count int64) *Pipeline {
	Written.Publish(ctx.Run, &count)
	return ServeBatch(NewMorsels(1, 1), &column.Batch{Len: 1, Columns: []*column.Vector{column.FromValues(bound.Written.Type, count)}})
}
