package format

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// Unite makes one table of those of some files. Columns are matched by name, widened to a common type, and null
// where a file lacks them. Partition columns come last, unless the files hold them too.
func Unite(files []File, tables []*Table) (*Table, error) {
	united, places, firstIn := &Table{}, map[string]int{}, []string{}
	for i, table := range tables {
		seen := make(map[string]bool, len(table.Fields))
		for _, f := range table.Fields {
			if seen[f.Name] {
				return nil, fault.New(fault.Data, "%s has two columns named %q", files[i].Path, f.Name)
			}
			seen[f.Name] = true
			at, known := places[f.Name]
			if !known {
				places[f.Name], united.Fields, firstIn = len(united.Fields), append(united.Fields, f), append(firstIn, files[i].Path)
			} else if common, ok := commonType(united.Fields[at].Type, f.Type); ok {
				united.Fields[at].Type = common
			} else {
				return nil, fault.New(fault.Data, "column %q is %s in %s but %s in %s, and no type holds both; read them apart, and cast",
					f.Name, united.Fields[at].Type, firstIn[at], f.Type, files[i].Path)
			}
		}
	}
	names, partitions := partitionColumns(files)
	for i, name := range names {
		if _, known := places[name]; !known {
			places[name], united.Fields = len(united.Fields), append(united.Fields, column.Field{Name: name, Type: partitions[i].Type})
		}
	}
	for i, table := range tables {
		fit := &fitting{path: files[i].Path, own: table.Fields, united: united.Fields}
		fit.sources, fit.constants = slices.Repeat([]int{-1}, len(united.Fields)), make([]*column.Vector, len(united.Fields))
		for at, f := range table.Fields {
			fit.sources[places[f.Name]] = at
		}
		for p, name := range names {
			fit.constants[places[name]] = partitions[p].Slice(i, i+1).Clone()
		}
		if err := fit.settle(); err != nil {
			return nil, err
		}
		same := slices.EqualFunc(fit.own, fit.united, func(a, b column.Field) bool { return a.Name == b.Name && a.Type.Equal(b.Type) })
		for _, piece := range table.Pieces {
			if !same {
				piece = fitted{piece, fit}
			}
			united.Pieces = append(united.Pieces, piece)
		}
	}
	return united, nil
}

func commonType(a, b *column.Type) (*column.Type, bool) {
	if a.Equal(b) {
		return a, true
	}
	return kernel.Common(a, b)
}

// fitting says how a file gives each united column: as one of its own, or else as a constant.
type fitting struct {
	path        string
	own, united []column.Field
	sources     []int
	constants   []*column.Vector
}

// settle gives each column that the file lacks a constant of the united type.
func (f *fitting) settle() error {
	for i, field := range f.united {
		switch given := f.constants[i]; {
		case f.sources[i] >= 0:
		case given == nil:
			f.constants[i] = column.FromValues(field.Type, nil)
		case !given.Type.Equal(field.Type):
			f.constants[i] = new(column.Vector)
			if !kernel.CanCast(given.Type, field.Type) || kernel.Cast(f.constants[i], given, field.Type) != nil {
				return fault.New(fault.Data, "%s: its folder gives %q a value that is no %s", f.path, field.Name, field.Type)
			}
		}
	}
	return nil
}

// fitted is a piece with the united columns.
type fitted struct {
	Piece
	*fitting
}

func (f fitted) Bounds(field int) Bounds {
	source := f.sources[field]
	if source < 0 {
		value := f.constants[field]
		if value.IsNull(0) {
			return Bounds{Constant: value, AllNulls: true}
		}
		return Bounds{Constant: value, Min: value, Max: value, NoNulls: true}
	}
	bounds := f.Piece.Bounds(source)
	if t := f.united[field].Type; !t.Equal(f.own[source].Type) {
		return bounds.As(t)
	}
	return bounds
}

// As gives the bounds of the values once they are cast to another type.
func (b Bounds) As(t *column.Type) Bounds {
	return Bounds{Min: widen(b.Min, t), Max: widen(b.Max, t), NoNulls: b.NoNulls, AllNulls: b.AllNulls}
}

// widen casts a bound between numbers, which keeps their order, and else forgets it.
func widen(bound *column.Vector, t *column.Type) *column.Vector {
	var cast column.Vector
	if bound == nil || !t.IsNumeric() || kernel.Cast(&cast, bound, t) != nil {
		return nil
	}
	return &cast
}

func (f fitted) Open(fields []int, budget *memory.Budget) (Reader, error) {
	r := &fittedReader{fitting: f.fitting, fields: fields, out: column.NewBatch(len(fields))}
	var own []int
	for _, field := range fields {
		if r.places = append(r.places, len(own)); f.sources[field] >= 0 {
			own = append(own, f.sources[field])
		}
	}
	var err error
	if r.Reader, err = f.Piece.Open(own, budget); err != nil {
		return nil, err
	}
	return r, nil
}

type fittedReader struct {
	Reader
	*fitting
	fields, places []int
	rows           int
	zeros          []uint32
	out            *column.Batch
}

func (r *fittedReader) Advance(limit int) (_ int, err error) {
	r.rows, err = r.Reader.Advance(limit)
	return r.rows, err
}

func (r *fittedReader) Column(i int, rows []uint32) (*column.Vector, error) {
	field, out, n := r.fields[i], r.out.Columns[i], r.rows
	if r.sources[field] < 0 {
		if rows != nil {
			n = len(rows)
		}
		r.zeros = column.Resize(r.zeros, n)
		out.Refer(r.constants[field], r.zeros)
		return out, nil
	}
	v, err := r.Reader.Column(r.places[i], rows)
	if t := r.united[field].Type; err == nil && !v.Type.Equal(t) {
		if err = kernel.Cast(out, v, t); err != nil {
			return nil, fault.New(fault.Data, "%s, column %q: %v", r.path, r.united[field].Name, err)
		}
		return out, nil
	}
	return v, err
}
