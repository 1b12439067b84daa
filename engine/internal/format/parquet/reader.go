package parquet

import (
	"errors"
	"os"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/memory"
)

// rowGroup is a format.Piece.
type rowGroup struct {
	*source
	rows   int64
	chunks []columnChunk
}

// Rows implements format.Piece.
func (g *rowGroup) Rows() int64 { return g.rows }

// Open implements format.Piece.
func (g *rowGroup) Open(fields []int, budget *memory.Budget) (format.Reader, error) {
	r := &groupReader{group: g, fields: fields, budget: budget, cursors: make([][]*cursor, len(fields)), nested: make([]*nestedColumn, len(fields))}
	if len(fields) == 0 {
		return r, nil
	}
	var err error
	if r.file, err = os.Open(g.path); err != nil {
		return nil, format.Unreadable(err)
	}
	if err = g.checkUnchanged(r.file); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// groupReader is a format.Reader. It reads nothing of a column until some of its rows are asked for.
type groupReader struct {
	group   *rowGroup
	fields  []int
	budget  *memory.Budget
	file    *os.File
	cursors [][]*cursor // for each field, one for each leaf
	nested  []*nestedColumn
	// The batch is the rows from start up to end.
	start, end int64
}

func (r *groupReader) Advance(limit int) (int, error) {
	r.start, r.end = r.end, min(r.end+int64(limit), r.group.rows)
	if r.start == r.end && r.file != nil {
		return 0, r.group.checkUnchanged(r.file)
	}
	for i, cursors := range r.cursors {
		// A batch that spans pages must be copied, so end it at the page boundary unless that makes it too small.
		if cursors != nil && r.nested[i] == nil && cursors[0].end-r.start > int64(limit/4) {
			r.end = min(r.end, cursors[0].end)
		}
	}
	return int(r.end - r.start), nil
}

func (r *groupReader) Column(i int, rows []uint32) (*column.Vector, error) {
	n := r.group.columns[r.fields[i]]
	v, err := r.read(i, n, rows)
	if _, classified := errors.AsType[*fault.Error](err); err == nil || classified {
		return v, err
	}
	if changed := r.group.checkUnchanged(r.file); changed != nil {
		return nil, changed
	}
	return nil, fault.New(fault.Data, "cannot read column %q of %s: %w", n.name, r.group.path, err)
}

func (r *groupReader) read(i int, n *node, rows []uint32) (*column.Vector, error) {
	if r.cursors[i] == nil {
		for _, leaf := range r.group.leaves[n.firstLeaf:n.endLeaf] {
			r.cursors[i] = append(r.cursors[i], newCursor(leaf, r.file, r.group.chunks[leaf.firstLeaf], r.budget))
		}
		if n.children != nil {
			r.nested[i] = newNestedColumn(n, r.cursors[i], r.budget)
		}
	}
	if r.nested[i] != nil {
		return r.nested[i].read(r.start, r.end, rows)
	}
	return r.cursors[i][0].read(r.start, r.end, rows)
}

func (r *groupReader) Close() {
	for i, cursors := range r.cursors {
		for _, c := range cursors {
			c.release()
		}
		if r.nested[i] != nil {
			r.nested[i].held.Release()
		}
	}
	if r.file != nil {
		_ = r.file.Close() // nothing was written, so an error does not matter
	}
	r.cursors, r.file = nil, nil
}
