package engine_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// layers lists the engine's packages. Each, with the folders within it, imports only earlier ones.
var layers = []string{
	"fault", "alloc", "parallel", "column", "kernel", "memory", "group", "logical", "resolve", "store", "format", "bound",
	"regex", "function", "aggregation", "binder", "eval", "optimizer", "exec", "operator", "physical", "infer", ".",
}

func TestImportsPointToEarlierLayers(t *testing.T) {
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		folder := filepath.ToSlash(filepath.Dir(path))
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			if !mayImport(folder, imported) {
				t.Errorf("%s may not import %s", path, imported)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func mayImport(folder, imported string) bool {
	switch {
	case imported == "C":
		return false // the engine is pure Go
	case !strings.HasPrefix(imported, "grism/"):
		return true
	case imported == "grism/internal/lockfile": // shared with capi, which cannot import the engine's own internals
		return folder == "internal/store/disk"
	case folder == "internal/reference":
		return imported == "grism/engine/logical" // a second opinion must not share the engine's code
	}
	from, to := layerOf(folder), layerOf(strings.TrimPrefix(imported, "grism/engine/"))
	return to >= 0 && to <= from
}

func layerOf(folder string) int {
	top, _, _ := strings.Cut(strings.TrimPrefix(folder, "internal/"), "/")
	return slices.Index(layers, top)
}
