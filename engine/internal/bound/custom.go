package bound

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
)

// Body computes rows from a batch, which is nil for a source, and passes them to take. The batch is valid only during
// the call, and the rows only while take runs.
type Body func(ctx context.Context, batch arrow.RecordBatch, take func(array.RecordReader) error) error

// Custom passes its input to code outside the engine, and emits the rows that it returns.
type Custom struct {
	Node
	// Input is nil for a source.
	Input Plan
	// Name is the operator's name in EXPLAIN, and Subject is what an error calls it.
	Name, Subject string
	// Search is set if the node searches a vector index, and describes that search for EXPLAIN.
	Search string
	// Blocking passes the body all rows at once. Stateless lets workers call it at the same time.
	Blocking, Stateless, NeedsGlobalView bool
	// Start makes the body for one run. Without it, the body is a call of the host's Handle, with Arguments.
	Start     func() Body
	Handle    int64
	Arguments []byte
	In, Out   []*Column
}

// Inputs implements Plan.
func (n *Custom) Inputs() []*Plan {
	if n.Input == nil {
		return nil
	}
	return []*Plan{&n.Input}
}

// Columns implements Plan.
func (n *Custom) Columns() []*Column { return n.Out }

// Exprs implements Plan.
func (*Custom) Exprs() []**Expr { return nil }

// ColumnsUsed implements Plan.
func (n *Custom) ColumnsUsed() []*Column { return n.In }

// Order implements Plan.
func (n *Custom) Order() Order {
	if n.Input == nil {
		return Unordered
	}
	return InputOrder
}

// IsEmpty implements Plan. A blocking body is called even with no rows.
func (n *Custom) IsEmpty(emptyInputs []bool) bool {
	return n.Input != nil && !n.Blocking && emptyInputs[0]
}

// Copy implements Plan.
func (n Custom) Copy(c *Copier) Plan {
	if n.Input != nil {
		n.Input = n.Input.Copy(c)
	}
	n.In, n.Out = c.allColumns(n.In), c.allColumns(n.Out)
	return &n
}

func (n *Custom) String() string { return "Custom " + n.Subject + ": " + List(Refs(n.Out)) }

// ArrowSchema returns the schema under which columns leave the engine.
func ArrowSchema(columns []*Column) *arrow.Schema {
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = arrow.Field{Name: c.Name, Type: c.Type.Arrow(), Nullable: true}
	}
	return arrow.NewSchema(fields, nil)
}
