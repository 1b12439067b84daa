package bound

import (
	"grism/engine/internal/column"
	"grism/engine/internal/format/publish"
)

// Write is a node that changes the graph or writes files. It consumes all its input first, and emits one row: the
// number of entities or rows written. No rule moves a filter or a limit through it, or drops it when its input is empty.
type Write interface {
	Plan
	Effects() Effects
}

// Effects says what the engine must arrange around a write.
type Effects struct {
	// Exclusive says that the plan must be bound and run while no other writer can commit.
	Exclusive bool
	// Irreversible says that a rollback would not undo it, so a transaction refuses it.
	Irreversible bool
	// Distributable says that its input may be computed by the tasks of a cluster.
	Distributable bool
}

// Written is the one column that a write emits.
var Written = &Column{Name: "rows", Type: column.Of(column.Int64)}

// Sink is embedded by writes. They take their input's columns by position.
type Sink struct{ Unary }

// Into makes the Sink of a new write.
func Into(input Plan) Sink { return Sink{Over(input)} }

// Columns implements Plan.
func (*Sink) Columns() []*Column { return []*Column{Written} }

// Exprs implements Plan.
func (*Sink) Exprs() []**Expr { return nil }

// ColumnsUsed implements Plan.
func (s *Sink) ColumnsUsed() []*Column { return s.Input.Columns() }

// Update sets properties. Its input has the _id of an entity, and then a column for each property, under its name.
type Update struct{ Sink }

// Effects implements Write. An _id has a meaning only in the version that it was read from.
func (*Update) Effects() Effects { return Effects{Exclusive: true} }

// Copy implements Plan.
func (u Update) Copy(c *Copier) Plan {
	u.Unary = c.unary(u.Unary)
	return &u
}

func (u *Update) String() string { return "Update " + List(Refs(u.Input.Columns()[1:])) }

// Delete deletes entities. Its input has the _id of each.
type Delete struct {
	Sink
	// Cascade also deletes the hyperedges that they are members of.
	Cascade bool
}

// Effects implements Write.
func (*Delete) Effects() Effects { return Effects{Exclusive: true} }

// Copy implements Plan.
func (d Delete) Copy(c *Copier) Plan {
	d.Unary = c.unary(d.Unary)
	return &d
}

func (d *Delete) String() string {
	if d.Cascade {
		return "Delete, cascade"
	}
	return "Delete"
}

// Insert appends its input to a stored table, and makes the table if it is absent.
type Insert struct {
	Sink
	Table string
}

// Effects implements Write. Other writers go on while the input is computed.
func (*Insert) Effects() Effects { return Effects{Distributable: true} }

// Copy implements Plan.
func (n Insert) Copy(c *Copier) Plan {
	n.Unary = c.unary(n.Unary)
	return &n
}

func (n *Insert) String() string { return "Insert " + n.Table }

// FileWrite writes its input to a file or a folder.
type FileWrite struct {
	Sink
	// Format is such as "Parquet".
	Format  string
	Target  publish.Target
	Encoder publish.Encoder
	// Fields holds the files' columns, and Sources the index of the input column that each comes from.
	Fields  []column.Field
	Sources []int
}

// Effects implements Write. An insert into a table's folder is exclusive, so that two inserts into an empty folder
// cannot give it different columns.
func (w *FileWrite) Effects() Effects {
	inserts := w.Target.Mode == publish.Insert
	return Effects{Exclusive: inserts, Irreversible: inserts, Distributable: true}
}

// Copy implements Plan.
func (w FileWrite) Copy(c *Copier) Plan {
	w.Unary = c.unary(w.Unary)
	return &w
}

func (w *FileWrite) String() string { return "Write " + w.Target.Path }
