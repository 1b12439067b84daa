package disk

import (
	"context"
	"maps"
	"os"
	"slices"

	"github.com/gofrs/flock"
)

// sweep removes the manifests that are neither kept nor read, and every file that the others do not list. What it
// cannot remove is left for the next. The last of kept is the newest, whose manifest may be given.
func (w *writer) sweep(kept []string, newest *manifest) {
	entries, err := os.ReadDir(w.path)
	if err != nil {
		return
	}
	known, isKept := w.listed, map[string]bool{}
	for _, name := range kept {
		isKept[name] = true
	}
	w.listed = map[string][]string{}
	needed, sure := map[string]bool{}, true
	for _, entry := range entries {
		name := entry.Name()
		if !isName(name, manifestSuffix) || (!isKept[name] && w.removeManifest(name)) {
			continue
		}
		files, ok := known[name]
		if !ok {
			m := newest
			if m == nil || name != kept[len(kept)-1] {
				if m, err = readManifest(w.join(name)); err != nil {
					sure = false
					continue
				}
			}
			files = slices.Collect(maps.Keys(m.Files))
		}
		w.listed[name] = files
		for _, file := range files {
			needed[file] = true
		}
	}
	for _, entry := range entries {
		if name := entry.Name(); (sure && !needed[name] && isName(name, segmentSuffix)) || isName(name, pendingSuffix) {
			_ = w.options.FS.Remove(w.join(name))
		}
	}
}

// removeManifest reports whether it could, which it cannot while a reader has it locked.
func (w *writer) removeManifest(name string) bool {
	lock := flock.New(w.join(name), flock.SetFlag(os.O_RDWR))
	defer lock.Close()
	if locked, _ := lock.TryLock(); !locked {
		return false
	}
	if removesOpenFiles {
		return w.options.FS.Remove(w.join(name)) == nil
	}
	return lock.Close() == nil && w.options.FS.Remove(w.join(name)) == nil // and fails if a reader has opened it since
}

// tidy sweeps, unless another writer is at work and will.
func (f *Folder) tidy() {
	if w, err := f.begin(context.Background(), 0); err == nil {
		defer w.End()
		// A writer may have died before it synced CURRENT, and a power cut would then bring back an older version.
		if w.options.FS.SyncFolder(w.path) == nil {
			w.sweep(w.base.kept(), nil)
		}
	}
}
