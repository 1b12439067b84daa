// Package parquet reads and writes its format.
package parquet

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"

	"grism/engine/column"
	"grism/engine/format"
	budget "grism/engine/memory"
)

// Open is a format.Opener.
func Open(_ context.Context, paths []string, _ format.OpenOptions) (tables []*format.Table, err error) {
	for _, path := range paths {
		r, err := openArrow(path)
		if err != nil {
			return nil, err
		}
		table := &format.Table{}
		for _, f := range r.Manifest.Fields {
			t, err := column.FromArrowType(f.Field.Type)
			if err != nil {
				return nil, err
			}
			table.Fields = append(table.Fields, column.Field{Name: f.Field.Name, Type: t})
		}
		for i := range r.ParquetReader().NumRowGroups() {
			table.Pieces = append(table.Pieces, &plainGroup{path: path, table: table, group: i, rows: r.ParquetReader().RowGroup(i).NumRows()})
		}
		_ = r.ParquetReader().Close()
		tables = append(tables, table)
	}
	return tables, nil
}

func openArrow(path string) (*pqarrow.FileReader, error) {
	f, err := file.OpenParquetFile(path, false)
	if err != nil {
		return nil, format.Unreadable(err)
	}
	r, err := pqarrow.NewFileReader(f, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
	return r, format.Unreadable(err)
}

type plainGroup struct {
	path    string
	table   *format.Table
	group   int
	rows    int64
	columns []*column.Vector
	lo, hi  int
}

func (g *plainGroup) Rows() int64            { return g.rows }
func (*plainGroup) Bounds(int) format.Bounds { return format.Bounds{} }
func (*plainGroup) Close()                   {}

func (g *plainGroup) Open(fields []int, _ *budget.Budget) (format.Reader, error) {
	r, err := openArrow(g.path)
	if err != nil {
		return nil, err
	}
	defer r.ParquetReader().Close()
	read, leaves := *g, map[int]bool{}
	for i := range r.ParquetReader().MetaData().Schema.NumColumns() {
		leaves[i] = true
	}
	for _, field := range fields {
		c, err := r.GetFieldReader(context.Background(), field, leaves, []int{g.group})
		if err != nil {
			return nil, format.Unreadable(err)
		}
		chunks, err := c.NextBatch(g.rows)
		if err != nil {
			return nil, format.Unreadable(err)
		}
		v := column.New(g.table.Fields[field].Type, 0)
		for _, a := range chunks.Chunks() {
			if err := v.AppendArrow(a); err != nil {
				return nil, err
			}
		}
		read.columns = append(read.columns, v)
	}
	return &read, nil
}

func (g *plainGroup) Advance(limit int) (int, error) {
	g.lo, g.hi = g.hi, min(g.hi+limit, int(g.rows))
	return g.hi - g.lo, nil
}

func (g *plainGroup) Column(i int, rows []uint32) (*column.Vector, error) {
	v, taken := g.columns[i].Slice(g.lo, g.hi), new(column.Vector)
	if rows == nil {
		return v, nil
	}
	taken.Take(v, rows)
	return taken, nil
}
