package binder

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/csv"
	"grism/engine/internal/format/parquet"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
)

var encoders = map[string]func([]column.Field, json.RawMessage) (publish.Encoder, error){
	"parquet": parquet.NewEncoder,
	"csv":     csv.NewEncoder,
}

// WriteInput checks the form of a valid plan that ends in a write, and gives the plan of the rows.
func WriteInput(plan *logical.Plan) (*logical.Plan, error) {
	switch node := &plan.Nodes[len(plan.Nodes)-1]; {
	case len(node.Inputs) != 1:
		return nil, planError("write cannot take %d inputs", len(node.Inputs))
	case len(node.Labels) > 1 || (node.Path == "") == (len(node.Labels) == 0):
		return nil, planError("a write needs a path or one table")
	case node.Path == "" && (node.Format != "" || node.Options != nil):
		return nil, planError("a write to a table takes no format or options")
	case node.Path != "" && encoders[node.Format] == nil:
		return nil, planError(`cannot write the format %q; choose "parquet" or "csv"`, node.Format)
	default:
		input := *plan
		input.Nodes = plan.Nodes[:node.Inputs[0]+1]
		return &input, nil
	}
}

// BindWrite resolves a write of some columns to a path, or to a table that stands for Parquet files.
func BindWrite(node *logical.Node, columns []*bound.Column, env *Environment) (_ *bound.Write, err error) {
	if len(columns) == 0 {
		return nil, planError("the result has no columns to write")
	}
	w, kind := &bound.Write{}, node.Format
	for i, c := range columns {
		w.Fields, w.Sources = append(w.Fields, column.Field{Name: c.Name, Type: c.Type}), append(w.Sources, i)
	}
	if node.Path == "" {
		kind, err = "parquet", (&binder{Environment: env}).fitFolder(w, node.Labels[0])
	} else if w.Target.Path, err = filepath.Abs(node.Path); os.IsPathSeparator(node.Path[len(node.Path)-1]) {
		w.Target.Mode = publish.Folder
	}
	if err != nil {
		return nil, err
	}
	w.Format, w.Target.Extension = formats[kind].name, "."+kind
	w.Encoder, err = encoders[kind](w.Fields, node.Options)
	return w, err
}

// fitFolder gives a write the columns of the files that a table has, if it has any.
func (b *binder) fitFolder(w *bound.Write, name string) error {
	table := b.Snapshot.Label(name)
	if table == nil || table.Files == "" {
		return planError("%q does not stand for Parquet files", name)
	}
	w.Target = publish.Target{Path: table.Files, Mode: publish.Insert}
	info, err := os.Stat(table.Files)
	if (err == nil && !info.IsDir()) || (err != nil && strings.ContainsAny(table.Files, "*?[")) {
		return planError("%q stands for %s, and rows can be inserted only into a folder", name, table.Files)
	}
	entries, err := os.ReadDir(table.Files)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return format.Unreadable(err)
	}
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.IsDir() && strings.Contains(e.Name(), "=") }) {
		return fault.New(fault.Unsupported, "%q is partitioned into name=value folders; write a file into the one that is meant", name)
	}
	if !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return !strings.ContainsAny(e.Name()[:1], "._") }) {
		return nil
	}
	scan, err := b.openFiles("parquet", table.Files, nil)
	if err != nil {
		return err
	}
	return fitColumns(w, name, scan.Table.Fields)
}

func fitColumns(w *bound.Write, table string, has []column.Field) error {
	given, names := w.Fields, make([]string, len(has))
	for i, f := range has {
		names[i] = f.Name
	}
	w.Fields, w.Sources = slices.Clone(has), slices.Repeat([]int{-1}, len(has))
	for i, f := range given {
		at := slices.Index(names, f.Name)
		if at < 0 {
			return planError("the files of %q have no column %q%s", table, f.Name, fault.Suggest(f.Name, names))
		}
		if w.Sources[at] = i; has[at].Type.Kind == column.Null {
			w.Fields[at].Type = f.Type
		} else if _, ok := kernel.Common(f.Type, has[at].Type); !ok || !kernel.CanCast(f.Type, has[at].Type) {
			return planError("column %q is %s, but %s in the files of %q; cast it", f.Name, f.Type, has[at].Type, table)
		}
	}
	if at := slices.Index(w.Sources, -1); at >= 0 {
		return planError("the rows lack the column %q, which the files of %q have; add it, if only as null", names[at], table)
	}
	return nil
}
