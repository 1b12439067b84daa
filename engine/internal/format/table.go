// Package format is the contract between the engine and the files that it reads in place. Each folder within it
// reads or writes one format.
package format

import (
	"context"
	"encoding/json"

	"grism/engine/internal/column"
	"grism/engine/internal/memory"
)

// Table is the rows of some files, as they were when it was opened. It never changes, and holds no file open.
type Table struct {
	Fields []column.Field
	// Pieces can be read side by side. Their rows, one piece after another, are in the order of the files.
	Pieces []Piece
}

// Opener reads what it must of some files to give a Table for each. Their columns may differ.
type Opener func(ctx context.Context, paths []string, options OpenOptions) ([]*Table, error)

// OpenOptions is what an Opener may need.
type OpenOptions struct {
	// Given is the user's options, a JSON object, or nil.
	Given   json.RawMessage
	Workers int
	Memory  *memory.Budget
}

// Piece is a run of a table's rows, such as a row group. Its columns are numbered as the table's Fields.
type Piece interface {
	// Rows may be an estimate.
	Rows() int64
	Bounds(field int) Bounds
	// Open prepares to read some of the columns, or none. Buffers are reserved in budget until Close.
	Open(fields []int, budget *memory.Budget) (Reader, error)
}

// Bounds is what is known of a column's values in a piece, without reading them. The zero Bounds knows nothing.
type Bounds struct {
	// Min and Max each hold one value, of the column's type, or are nil. Every value that is not null lies between
	// them in the engine's order, where NaN is above all numbers. They need not be values that occur.
	Min, Max *column.Vector
	// NoNulls and AllNulls are set only where that is certain.
	NoNulls, AllNulls bool
	// Constant, if set, holds the one value of every row, which may be null.
	Constant *column.Vector
}

// Reader gives a piece's rows a batch at a time, and decodes only what is asked for.
type Reader interface {
	// Advance moves to the next rows, at most limit of them, and gives how many they are: 0 at the end.
	Advance(limit int) (int, error)
	// Column gives the i-th of the columns that were opened, for some rising positions in the batch, or for all if
	// rows is nil. It is called at most once for a column and batch, and the vector is valid until Advance.
	Column(i int, rows []uint32) (*column.Vector, error)
	Close()
}

// Rows is about how many rows the table has.
func (t *Table) Rows() (rows int64) {
	for _, piece := range t.Pieces {
		rows += piece.Rows()
	}
	return rows
}
