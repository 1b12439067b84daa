package disk

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// ignoredNames lists files that operating systems and tools create by themselves. A folder that has only these counts
// as empty.
var ignoredNames = []string{".DS_Store", "Thumbs.db", "desktop.ini", "lost+found", ".ipynb_checkpoints"}

// Open opens the graph in a folder, or makes an empty one where the folder is empty or absent. It waits up to timeout
// for another process that is making it.
func Open(path string, options Options, timeout time.Duration) (_ *Folder, err error) {
	if path, err = filepath.Abs(path); err != nil {
		return nil, storageError("open the graph", err)
	}
	f := newFolder(path, options)
	exists, err := f.holdsGraph()
	if err == nil && !exists && options.ReadOnly {
		err = fault.New(fault.Storage, "%s holds no graph, and read_only does not make one", path)
	} else if err == nil && !exists {
		_, err = f.create(context.Background(), &store.Snapshot{}, timeout)
	}
	if err == nil {
		err = f.checkSizes()
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Save writes a snapshot as the one version of a new graph.
func Save(ctx context.Context, path string, snapshot *store.Snapshot, options Options) (err error) {
	if path, err = filepath.Abs(path); err != nil {
		return storageError("save the graph", err)
	}
	f, made := newFolder(path, options), false
	exists, err := f.holdsGraph()
	if err == nil && !exists {
		made, err = f.create(ctx, snapshot, 0)
	}
	if err == nil && !made {
		err = fault.New(fault.Storage, "%s already holds a graph; save to a new or empty folder", path)
	}
	return errors.Join(err, f.Close())
}

// holdsGraph reports whether the folder has a graph. It returns false if one may be created there, and an error if the
// folder holds anything else.
func (f *Folder) holdsGraph() (bool, error) {
	hasCurrent := func() bool {
		_, err := os.Lstat(f.join(currentName))
		return err == nil
	}
	if hasCurrent() {
		return true, nil
	}
	entries, err := os.ReadDir(f.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, storageError("open the graph, which must be a folder", err)
	}
	for _, entry := range entries {
		switch name := entry.Name(); {
		case name == lockName || name == holderName || slices.Contains(ignoredNames, name):
		case versionedName.MatchString(name) && versionOf(name) == 0: // from a creation that is in progress or was interrupted
		case hasCurrent():
			return true, nil
		case versionedName.MatchString(name):
			return false, fault.New(fault.Storage, "%s is missing: it was removed, or the graph was never saved to its end", f.join(currentName))
		default:
			return false, fault.New(fault.Storage, "%s is not a grism graph: it holds %q; give a new or empty folder", f.path, name)
		}
	}
	return false, nil
}

// create writes a graph's first version. It returns false if another process created the graph first.
func (f *Folder) create(ctx context.Context, snapshot *store.Snapshot, timeout time.Duration) (bool, error) {
	if err := MakeFolder(f.options.FS, f.path); err != nil {
		return false, storageError("make the graph", err)
	}
	w, err := f.lock(ctx, timeout)
	if err != nil {
		return false, err
	}
	defer w.End()
	if exists, err := f.holdsGraph(); exists || err != nil {
		return false, err
	}
	w.version = snapshot.Version
	if len(snapshot.Labels) > 0 || snapshot.Metadata != nil {
		w.version = max(w.version, 1) // holdsGraph ignores files of version 0, so they must hold no data
	}
	_, err = w.publish(ctx, snapshot, nil, func(*store.Blob) bool { return true })
	return true, err
}

// MakeFolder makes a folder and those above it, durably, unless it exists.
func MakeFolder(system FS, path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := MakeFolder(system, parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return system.SyncFolder(parent)
}

// checkSizes returns an error if a file of the newest version is missing or has the wrong size. It reads no data.
func (f *Folder) checkSizes() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	v, err := f.acquireNewest()
	if err != nil {
		return err
	}
	defer f.release(v)
	for _, s := range v.files {
		if err := s.checkSize(os.Stat(s.path)); err != nil {
			return err
		}
	}
	return nil
}
