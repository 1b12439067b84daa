// Package disk keeps a graph's versions in a folder, which any number of processes may share. docs/storage.md
// specifies the files and the protocol.
package disk

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// Options says how to use a folder.
type Options struct {
	ReadOnly bool
	// Large is about the most bytes that a write holds in memory for one column or index; 0 is no limit.
	Large int64
	// FS is nil for the real one.
	FS FS
}

// Folder is a store.History on disk.
type Folder struct {
	path    string
	options Options
	turn    store.Turn
	// listed holds the files of each manifest that a sweep has read. It belongs to the writer.
	listed map[string][]string

	mu sync.Mutex
	// newest is kept between queries, without its lock. seen is what CURRENT held when it was read, and watched may
	// be that very file.
	newest        *version
	seen          []byte
	watched       *watched
	segments      map[string]*segment
	wrote, closed bool
}

// version is a manifest that has been read, or a draft that has none yet.
type version struct {
	name     string
	earlier  []string
	snapshot *store.Snapshot
	shared   store.Shared
	segments map[string]*segment
	// lock is held while there are readers.
	lock    sharedLock
	readers int
}

func newFolder(path string, options Options) *Folder {
	if options.FS == nil {
		options.FS = OS{}
	}
	options.Large = cmp.Or(options.Large, 1<<62)
	return &Folder{path: path, options: options, turn: store.NewTurn(), segments: map[string]*segment{}}
}

func (f *Folder) join(name string) string { return filepath.Join(f.path, name) }

// Newest implements store.History.
func (f *Folder) Newest() (store.Pin, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	v, err := f.holdNewest()
	if err != nil {
		return store.Pin{}, err
	}
	return f.pin(v), nil
}

func (f *Folder) pin(v *version) store.Pin {
	return store.NewPin(v.snapshot, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.letGo(v)
	})
}

// holdNewest tries again for as long as each version is freed before it can be locked.
func (f *Folder) holdNewest() (*version, error) {
	if f.closed {
		return nil, store.ErrClosed
	}
	// The manifest that CURRENT names is never removed, so one look at CURRENT, after locking, settles both.
	if v := f.newest; f.watched != nil && f.share(v) == nil {
		if f.watched.unchanged() {
			return v, nil
		}
		f.letGo(v)
	}
	var tried []byte
	for lost := error(nil); ; {
		seen, file, err := readWatched(f.join(currentName))
		if err != nil || (lost != nil && bytes.Equal(seen, tried)) {
			file.close()
			return nil, failed("read the graph", cmp.Or(err, lost))
		}
		var v *version
		if v, lost = f.holdNamed(seen); lost == nil {
			f.setNewest(v, seen, file)
			return v, nil
		}
		tried = seen
		file.close()
	}
}

// holdNamed gives the version that a text of CURRENT names, held.
func (f *Folder) holdNamed(seen []byte) (*version, error) {
	if f.newest != nil && bytes.Equal(seen, f.seen) {
		return f.newest, f.hold(f.newest)
	}
	name, err := decodeCurrent(f.join(currentName), seen)
	if err != nil {
		return nil, err
	}
	return f.read(name)
}

func (f *Folder) setNewest(v *version, seen []byte, file *watched) {
	old := f.newest
	f.watched.close()
	if f.newest, f.seen, f.watched = v, seen, file; old != nil {
		f.dropIfUnused(old)
	}
}

// share counts a reader. The first takes a shared lock on the manifest, which then cannot be removed.
func (f *Folder) share(v *version) error {
	if v.readers == 0 {
		if err := v.lock.take(f.path, v.name); err != nil {
			return err
		}
	}
	v.readers++
	return nil
}

// hold is share for a manifest that may have been removed just before it was locked.
func (f *Folder) hold(v *version) error {
	err := f.share(v)
	if err == nil && v.readers == 1 {
		if _, err = os.Stat(f.join(v.name)); err != nil {
			f.letGo(v)
		}
	}
	return err
}

func (f *Folder) letGo(v *version) {
	if v.readers--; v.readers == 0 {
		v.lock.release()
	}
	f.dropIfUnused(v)
}

func (f *Folder) dropIfUnused(v *version) {
	if v.readers > 0 || v == f.newest {
		return
	}
	v.lock.close()
	for name, s := range v.segments {
		if s.users--; s.users == 0 {
			s.close()
			delete(f.segments, name)
		}
	}
	v.segments = nil
}

// read gives a version from its manifest, held.
func (f *Folder) read(name string) (*version, error) {
	v := &version{name: name}
	if err := f.hold(v); err != nil {
		v.lock.close()
		return nil, err
	}
	m, err := readManifest(f.join(name))
	if err == nil {
		err = f.restore(v, m, f.newest)
	}
	if err != nil {
		f.letGo(v)
		return nil, err
	}
	return v, nil
}

// restore gives a version its snapshot, which shares what it can with that of another that is in use.
func (f *Folder) restore(v *version, m *manifest, other *version) (err error) {
	v.earlier, v.segments = m.Earlier, make(map[string]*segment, len(m.Files))
	for name, entry := range m.Files {
		if f.segments[name] == nil {
			f.segments[name] = &segment{fileEntry: entry, path: f.join(name)}
		}
		v.segments[name] = f.segments[name]
		v.segments[name].users++
	}
	restorer := store.Restorer{Large: f.options.Large, File: func(name string) store.File {
		if s := v.segments[name]; s != nil {
			return s
		}
		return nil
	}}
	if other != nil {
		restorer.Earlier = other.shared
	}
	if v.snapshot, v.shared, err = restorer.Restore(m.Graph); err != nil {
		return damaged(f.join(v.name), err)
	}
	v.snapshot.Manifest = v.name
	return nil
}

// kept names the manifests of the versions that v keeps, its own last.
func (v *version) kept() []string { return append(slices.Clip(v.earlier), v.name) }

func versionsOf(names []string) (versions []int64) {
	for _, name := range names {
		versions = append(versions, versionOf(name))
	}
	return versions
}

// At implements store.History.
func (f *Folder) At(number int64) (store.Pin, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	newest, err := f.holdNewest()
	if err != nil {
		return store.Pin{}, err
	}
	if number == newest.snapshot.Version {
		return f.pin(newest), nil
	}
	defer f.letGo(newest)
	at := slices.Index(versionsOf(newest.earlier), number)
	if at < 0 {
		return store.Pin{}, store.Gone(number, versionsOf(newest.kept()))
	}
	v, err := f.read(newest.earlier[at])
	if errors.Is(err, fs.ErrNotExist) {
		err = fault.New(fault.Storage, "version %d of the graph is gone: %w", number, err)
	}
	if err != nil {
		return store.Pin{}, failed("read the graph", err)
	}
	return f.pin(v), nil
}

// Path is the folder's, and is absolute.
func (f *Folder) Path() string { return f.path }

// Held gives the version of a manifest that another reader is holding, even if it is no longer kept.
func (f *Folder) Held(manifest string) (store.Pin, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	v, err := f.holdNewest()
	if err == nil && v.name != manifest {
		defer f.letGo(v)
		v, err = f.read(filepath.Base(manifest))
	}
	if err != nil {
		return store.Pin{}, failed("read the version that the query holds", err)
	}
	return f.pin(v), nil
}

// Versions implements store.History.
func (f *Folder) Versions() ([]int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	v, err := f.holdNewest()
	if err != nil {
		return nil, err
	}
	defer f.letGo(v)
	return versionsOf(v.kept()), nil
}

// Close implements store.History. One that has written frees what readers were holding at its last commit.
func (f *Folder) Close() error {
	f.mu.Lock()
	tidy := f.wrote
	f.wrote = false
	f.mu.Unlock()
	if tidy {
		f.tidy()
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	f.setNewest(nil, nil, nil)
	return nil
}
