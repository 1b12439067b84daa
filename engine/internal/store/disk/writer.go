package disk

import (
	"cmp"
	"context"
	"io"
	"os"
	"slices"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// writer holds the folder's lock.
type writer struct {
	*Folder
	lock *flock.Flock
	// base is the newest version, which basePin holds, and version the number of the next.
	base    *version
	basePin store.Pin
	version int64
	// made names every file that it began and has not published, and written describes its whole segments.
	made    []string
	written map[string]fileEntry
}

// Begin implements store.History.
func (f *Folder) Begin(ctx context.Context, timeout time.Duration) (store.Writer, error) {
	w, err := f.begin(ctx, timeout)
	if err != nil {
		return nil, err
	}
	return w, nil
}

func (f *Folder) begin(ctx context.Context, timeout time.Duration) (*writer, error) {
	w, err := f.lock(ctx, timeout)
	if err != nil {
		return nil, err
	}
	f.mu.Lock()
	w.base, err = f.holdNewest()
	f.mu.Unlock()
	if err != nil {
		w.End()
		return nil, err
	}
	w.basePin, w.version = f.pin(w.base), w.base.snapshot.Version+1
	return w, nil
}

func (w *writer) End() {
	for _, name := range w.made {
		_ = w.options.FS.Remove(w.join(name)) // or else the next sweep does
	}
	w.basePin.Release()
	_ = w.lock.Close() // closing frees the lock, whatever else fails
	w.turn.Give()
}

func never(*store.Part) bool { return false }

func unwritten(parts []*store.Part) (fresh []*store.Part, size int64) {
	for _, part := range parts {
		if part.File == "" {
			fresh, size = append(fresh, part), size+part.Size()
		}
	}
	return fresh, size
}

func (w *writer) Spill(ctx context.Context, draft store.Pin) (store.Pin, error) {
	const much = 16 << 20 // bytes; less is better kept, since it may yet be merged
	image, parts, err := store.Describe(draft.Snapshot, never)
	if err != nil {
		return store.Pin{}, err
	}
	if _, size := unwritten(parts); size < min(much, w.options.Large) {
		return draft.Retain(draft.Snapshot), nil
	}
	m, err := w.write(ctx, image, parts)
	if err != nil {
		return store.Pin{}, failed("write the graph", err)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	v := &version{readers: 1}
	err = w.restore(v, m, w.base)
	// No manifest keeps these files, so they are mapped at once, for a query that outlives the draft.
	for name, s := range v.segments {
		if _, own := w.written[name]; own {
			err = cmp.Or(err, s.open())
		}
	}
	if err != nil {
		w.letGo(v)
		return store.Pin{}, err
	}
	base, own := w.basePin.Retain(nil), w.pin(v)
	return store.NewPin(v.snapshot, func() {
		own.Release()
		base.Release()
	}), nil
}

// write puts the parts that need it into new files, and gives a manifest that lists all that the image uses.
func (w *writer) write(ctx context.Context, image *store.Image, parts []*store.Part) (*manifest, error) {
	fresh, _ := unwritten(parts)
	files := packFiles(fresh)
	entries := make([]fileEntry, len(files))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4) // enough to sum one file while others sync
	for i, packed := range files {
		name := w.newFile(segmentSuffix)
		for _, part := range packed {
			part.File = name
		}
		group.Go(func() (err error) {
			defer fault.Guard()(&err)
			return WriteFile(w.options.FS, w.join(name), func(out io.Writer) (err error) {
				entries[i], err = encodeSegment(ctx, out, packed)
				return err
			})
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for i, packed := range files {
		w.written[packed[0].File] = entries[i]
	}
	m := &manifest{Earlier: []string{}, Files: map[string]fileEntry{}, Graph: image}
	for _, part := range parts {
		entry, own := w.written[part.File]
		if !own {
			entry = w.base.segments[part.File].fileEntry
		}
		m.Files[part.File] = entry
	}
	return m, nil
}

func (w *writer) newFile(suffix string) string {
	w.made = append(w.made, newName(w.version, suffix))
	return w.made[len(w.made)-1]
}

func (w *writer) writeSealed(suffix string, value any) (name string, data []byte, err error) {
	if data, err = seal(value); err != nil {
		return "", nil, err
	}
	name = w.newFile(suffix)
	return name, data, WriteFile(w.options.FS, w.join(name), func(out io.Writer) error {
		_, err := out.Write(data)
		return err
	})
}

func (w *writer) Commit(ctx context.Context, draft store.Pin, keep int, repack bool) error {
	earlier := w.base.kept()
	earlier = earlier[max(0, len(earlier)+1-keep):]
	defer func() { draft.Release() }()
	m, err := w.publish(ctx, draft.Snapshot, earlier, func(part *store.Part) bool { return repack && part.Size() < ownFile })
	if err != nil {
		return err
	}
	draft.Release()
	w.basePin.Release()
	draft, w.basePin = store.Pin{}, store.Pin{}
	w.sweep(m.kept, m.manifest)
	return nil
}

// published is a manifest, and the names of those that it keeps, its own last.
type published struct {
	*manifest
	kept []string
}

// publish makes a snapshot the newest version. Until CURRENT is replaced, nothing that a reader sees has changed.
func (w *writer) publish(ctx context.Context, snapshot *store.Snapshot, earlier []string, rewrite func(*store.Part) bool) (p published, err error) {
	defer func() { err = failed("write the graph", err) }()
	image, parts, err := store.Describe(snapshot, rewrite)
	if err != nil {
		return p, err
	}
	image.Version = w.version
	if p.manifest, err = w.write(ctx, image, parts); err != nil {
		return p, err
	}
	p.Earlier = append(p.Earlier, earlier...)
	name, _, err := w.writeSealed(manifestSuffix, p.manifest)
	if err != nil {
		return p, err
	}
	pending, seen, err := w.writeSealed(pendingSuffix, current{name})
	if err != nil {
		return p, err
	}
	if err := cmp.Or(w.options.FS.SyncFolder(w.path), ctx.Err(), w.checkOpen()); err != nil {
		return p, err
	}
	made := w.made
	w.made = nil
	if err := w.options.FS.Rename(w.join(pending), w.join(currentName)); err != nil {
		// A rename that reports a failure may yet have happened. The files go only if it surely has not.
		if _, lost := os.Lstat(w.join(pending)); lost == nil {
			w.made = made
		}
		return p, err
	}
	if err := w.options.FS.SyncFolder(w.path); err != nil {
		return p, fault.New(fault.Storage, "version %d is committed, but may not survive a power cut: %w", w.version, err)
	}
	w.adopt(&version{name: name}, p.manifest, seen)
	p.kept = append(slices.Clip(p.Earlier), name)
	return p, nil
}

func (w *writer) checkOpen() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return store.ErrClosed
	}
	return nil
}

// adopt spares the next query from reading the new manifest.
func (w *writer) adopt(v *version, m *manifest, seen []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.wrote = w.base != nil; !w.closed && !slices.Equal(seen, w.seen) && w.restore(v, m, w.base) == nil {
		w.setNewest(v, seen, nil)
	}
	w.dropIfUnused(v)
}
