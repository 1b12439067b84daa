package bound

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
)

// Body computes rows from a batch, which is nil for a source, and shows them to take. It keeps neither.
type Body func(ctx context.Context, batch arrow.RecordBatch, take func(array.RecordReader) error) error

// Custom gives what code outside the engine makes of its input. No rule moves anything through it.
type Custom struct {
	Leaf
	// Input is nil for a source.
	Input Plan
	// Name is that of the operator in EXPLAIN, and Subject what an error calls it.
	Name, Subject string
	// Search is set for a vector index, which is no experiment, and describes what is asked of it.
	Search string
	// Blocking gives the body all rows at once. Stateless lets workers call it at the same time.
	Blocking, Stateless, NeedsGlobalView bool
	// Start makes the body for one run. Without it, the body is a call of the host's Handle, with Arguments.
	Start     func() Body
	Handle    int64
	Arguments []byte
	In, Out   []*Column
}

// Inputs implements Plan.
func (c *Custom) Inputs() []*Plan {
	if c.Input == nil {
		return nil
	}
	return []*Plan{&c.Input}
}

// Columns implements Plan.
func (c *Custom) Columns() []*Column { return c.Out }

func (c *Custom) ends() []*Column { return c.In }

func (c *Custom) String() string { return "Custom " + c.Subject + ": " + List(Refs(c.Out)) }

// ArrowSchema gives the schema under which columns leave the engine.
func ArrowSchema(columns []*Column) *arrow.Schema {
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = arrow.Field{Name: c.Name, Type: c.Type.Arrow(), Nullable: true}
	}
	return arrow.NewSchema(fields, nil)
}
