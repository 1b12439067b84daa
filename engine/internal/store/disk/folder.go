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

// A reader protects a version by a shared lock on its manifest, and a writer's sweep removes a manifest only if it can
// lock it exclusively. For example, with one version kept:
//
//	reader                            writer
//	reads CURRENT, locks manifest 4
//	                                  commits 5; cannot lock 4, so leaves it and its files
//	releases its pin, unlocks 4
//	                                  commits 6; removes 4, 5 and the files that only they list
//
// If the sweep wins the race, the reader finds the manifest gone and reads CURRENT again.

// Options says how to use a folder.
type Options struct {
	ReadOnly bool
	// Large is roughly the maximum number of bytes that a write holds in memory for one column or index. 0 means no
	// limit.
	Large int64
	// FS is nil for the real file system.
	FS FS
}

// Folder is a store.History on disk.
type Folder struct {
	path       string
	options    Options
	writerLock store.WriterLock
	// manifestFiles caches the segment files of each manifest that a sweep has read. Only the holder of the write lock
	// uses it.
	manifestFiles map[string][]string

	mu sync.Mutex
	// newest caches the newest version between queries, while its manifest is unlocked. currentText is what CURRENT
	// held when that version was read, and watched, if not nil, is that CURRENT file, still open.
	newest        *version
	currentText   []byte
	watched       *watchedFile
	files         map[string]*segmentFile
	wrote, closed bool
}

// version is a manifest that has been read, or a spilled draft, which has no manifest.
type version struct {
	name     string
	earlier  []string
	snapshot *store.Snapshot
	shared   store.Shared
	files    map[string]*segmentFile
	// lock is held while there are readers.
	lock    sharedLock
	readers int
}

func newFolder(path string, options Options) *Folder {
	if options.FS == nil {
		options.FS = OS{}
	}
	options.Large = cmp.Or(options.Large, 1<<62)
	return &Folder{path: path, options: options, writerLock: store.NewWriterLock(), files: map[string]*segmentFile{}}
}

func (f *Folder) join(name string) string { return filepath.Join(f.path, name) }

// Newest implements store.History.
func (f *Folder) Newest() (store.Pin, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	v, err := f.acquireNewest()
	if err != nil {
		return store.Pin{}, err
	}
	return f.pin(v), nil
}

func (f *Folder) pin(v *version) store.Pin {
	return store.NewPin(v.snapshot, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.release(v)
	})
}

// acquireNewest returns the newest version with a reader added. If a commit removes the manifest before it is locked,
// it reads CURRENT again.
func (f *Folder) acquireNewest() (*version, error) {
	if f.closed {
		return nil, store.ErrClosed
	}
	// Fast path. The manifest that CURRENT names is never removed, so if CURRENT is unchanged after the cached version
	// is locked, that version is both the newest and still present.
	if v := f.newest; f.watched != nil && f.addReader(v) == nil {
		if f.watched.unchanged() {
			return v, nil
		}
		f.release(v)
	}
	var tried []byte
	for lastErr := error(nil); ; {
		currentText, file, err := readWatched(f.join(currentName))
		if err != nil || (lastErr != nil && bytes.Equal(currentText, tried)) {
			file.close()
			return nil, storageError("read the graph", cmp.Or(err, lastErr))
		}
		var v *version
		if v, lastErr = f.acquireNamed(currentText); lastErr == nil {
			f.setNewest(v, currentText, file)
			return v, nil
		}
		tried = currentText
		file.close()
	}
}

// acquireNamed returns the version that the given contents of CURRENT name, with a reader added.
func (f *Folder) acquireNamed(currentText []byte) (*version, error) {
	if f.newest != nil && bytes.Equal(currentText, f.currentText) {
		return f.newest, f.acquire(f.newest)
	}
	name, err := decodeCurrent(f.join(currentName), currentText)
	if err != nil {
		return nil, err
	}
	return f.read(name)
}

func (f *Folder) setNewest(v *version, currentText []byte, file *watchedFile) {
	old := f.newest
	f.watched.close()
	f.newest, f.currentText, f.watched = v, currentText, file
	if old != nil {
		f.dropIfUnused(old)
	}
}

// addReader counts a reader of v. The first takes a shared lock on the manifest, which stops a sweep from removing it.
func (f *Folder) addReader(v *version) error {
	if v.readers == 0 {
		if err := v.lock.take(f.path, v.name); err != nil {
			return err
		}
	}
	v.readers++
	return nil
}

// acquire is addReader, plus a check that the manifest was not removed just before it was locked.
func (f *Folder) acquire(v *version) error {
	err := f.addReader(v)
	if err == nil && v.readers == 1 {
		if _, err = os.Stat(f.join(v.name)); err != nil {
			f.release(v)
		}
	}
	return err
}

func (f *Folder) release(v *version) {
	v.readers--
	if v.readers == 0 {
		v.lock.release()
	}
	f.dropIfUnused(v)
}

func (f *Folder) dropIfUnused(v *version) {
	if v.readers > 0 || v == f.newest {
		return
	}
	v.lock.close()
	for name, s := range v.files {
		s.users--
		if s.users == 0 {
			s.close()
			delete(f.files, name)
		}
	}
	v.files = nil
}

// read reads the named manifest, and returns its version with a reader added.
func (f *Folder) read(name string) (*version, error) {
	v := &version{name: name}
	if err := f.acquire(v); err != nil {
		v.lock.close()
		return nil, err
	}
	m, err := readManifest(f.join(name))
	if err == nil {
		err = f.restore(v, m, f.newest)
	}
	if err != nil {
		f.release(v)
		return nil, err
	}
	return v, nil
}

// restore builds v's snapshot from its manifest, reusing the loaded data of other, which may be nil.
func (f *Folder) restore(v *version, m *manifest, other *version) (err error) {
	v.earlier, v.files = m.Earlier, make(map[string]*segmentFile, len(m.Files))
	for name, entry := range m.Files {
		if f.files[name] == nil {
			f.files[name] = &segmentFile{fileEntry: entry, path: f.join(name)}
		}
		v.files[name] = f.files[name]
		v.files[name].users++
	}
	restorer := store.Restorer{Large: f.options.Large, File: func(name string) store.File {
		if s := v.files[name]; s != nil {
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

// kept returns the manifests of the versions that v keeps, oldest first and ending with its own.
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
	newest, err := f.acquireNewest()
	if err != nil {
		return store.Pin{}, err
	}
	if number == newest.snapshot.Version {
		return f.pin(newest), nil
	}
	defer f.release(newest)
	at := slices.Index(versionsOf(newest.earlier), number)
	if at < 0 {
		return store.Pin{}, store.VersionNotKept(number, versionsOf(newest.kept()))
	}
	v, err := f.read(newest.earlier[at])
	if errors.Is(err, fs.ErrNotExist) {
		err = fault.New(fault.Storage, "version %d of the graph is gone: %w", number, err)
	}
	if err != nil {
		return store.Pin{}, storageError("read the graph", err)
	}
	return f.pin(v), nil
}

// Path returns the folder's absolute path.
func (f *Folder) Path() string { return f.path }

// PinManifest pins the version of the named manifest, even if it is no longer kept. Another reader must already have it
// pinned, as a distributed query's driver does for its workers.
func (f *Folder) PinManifest(manifest string) (store.Pin, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	v, err := f.acquireNewest()
	if err == nil && v.name != manifest {
		defer f.release(v)
		v, err = f.read(filepath.Base(manifest))
	}
	if err != nil {
		return store.Pin{}, storageError("read the version that the query holds", err)
	}
	return f.pin(v), nil
}

// Versions implements store.History.
func (f *Folder) Versions() ([]int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	v, err := f.acquireNewest()
	if err != nil {
		return nil, err
	}
	defer f.release(v)
	return versionsOf(v.kept()), nil
}

// Close implements store.History. If the Folder has committed, it first sweeps again, to free the versions that were
// being read at its last commit.
func (f *Folder) Close() error {
	f.mu.Lock()
	wrote := f.wrote
	f.wrote = false
	f.mu.Unlock()
	if wrote {
		f.sweepIfIdle()
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	f.setNewest(nil, nil, nil)
	return nil
}
