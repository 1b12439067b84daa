package engine

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// RegisterParquet registers a Parquet file, folder or glob as a table. Nothing is copied: each query reads the files as
// they are when it runs. Registering a name again changes its path. A folder may be empty or absent if its path ends in
// a slash.
func (g *Graph) RegisterParquet(ctx context.Context, name, path string) error {
	if name == "" || path == "" {
		return fault.New(fault.Plan, "a table of Parquet files needs a name and a path")
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return fault.New(fault.Data, "cannot register %s: %w", path, err)
	}
	if !namesFolder(path) && !isFolder(path) {
		q, err := g.Prepare(ctx, logical.Read("", absolute, "parquet", nil).Build())
		if err != nil {
			return err
		}
		q.Close()
	}
	return g.commit(ctx, func(old *store.Snapshot) (*store.Snapshot, error) {
		next, table := *old, &store.Label{ID: old.NextID, Name: name, Kind: store.Table, Files: absolute}
		next.Labels, next.NextID = slices.Clone(old.Labels), old.NextID+1
		switch taken := old.Label(name); {
		case taken == nil:
			next.Labels = append(next.Labels, table)
		case taken.Files == "":
			return nil, fault.New(fault.Plan, "the name %q is taken; drop it first, or choose another", name)
		case taken.Files == absolute:
			return old, nil
		default:
			next.Labels[slices.Index(next.Labels, taken)] = table
		}
		return &next, nil
	})
}

func namesFolder(path string) bool { return os.IsPathSeparator(path[len(path)-1]) }

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
