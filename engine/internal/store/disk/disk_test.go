package disk

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// unsynced is the real file system with syncs skipped, for speed.
type unsynced struct{ OS }

type unsyncedFile struct{ File }

func (unsyncedFile) Sync() error { return nil }

func (unsynced) SyncFolder(string) error { return nil }

func (u unsynced) Create(path string) (File, error) {
	file, err := u.OS.Create(path)
	return unsyncedFile{file}, err
}

func open(path string, system FS) *Folder { return must(Open(path, Options{FS: system}, time.Minute)) }

// appended returns a snapshot with values appended to its only table.
func appended(s *store.Snapshot, values *column.Vector) *store.Snapshot {
	table := &store.Label{Name: "T", Kind: store.Table, Properties: []*store.Property{{Name: "v", Type: values.Type}}}
	if len(s.Labels) > 0 {
		table = s.Labels[0].Clone()
	}
	table.Properties[0] = must(table.Properties[0].With(table.Rows, values))
	table.Rows += uint32(values.Len)
	return &store.Snapshot{Version: s.Version, NextID: 1, Labels: []*store.Label{table}}
}

func numbers(values ...int64) *column.Vector { return column.Wrap(column.Of(column.Int64), values) }

func commit(t testing.TB, f *Folder, values *column.Vector, keep int, repack bool) error {
	w, err := f.Begin(t.Context(), time.Minute)
	if err != nil {
		return err
	}
	defer w.End()
	pin := must(f.Newest())
	pin.Snapshot = appended(pin.Snapshot, values)
	return w.Commit(t.Context(), pin, keep, repack)
}

func rowsOf(s *store.Snapshot) []string {
	if len(s.Labels) == 0 {
		return nil
	}
	var v column.Vector
	check(s.Labels[0].Properties[0].Slice(&v, 0, s.Labels[0].Rows))
	return columntest.Text(&v)
}

// contents reopens a folder, reads every kept version, and returns the rows of the newest.
func contents(path string) string {
	f := open(path, unsynced{})
	defer f.Close()
	var rows []string
	for _, version := range must(f.Versions()) {
		pin := must(f.At(version))
		rows = rowsOf(pin.Snapshot)
		pin.Release()
	}
	return strings.Join(rows, " ")
}

func filesIn(path string) []string { return must(filepath.Glob(filepath.Join(path, "0*"))) }

func TestEveryTypeRoundTrips(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, typ := range columntest.Types() {
		path := t.TempDir()
		f := open(path, unsynced{})
		var want []string
		for i, n := range []int{300, 0, 70, 9, 1, 1} {
			v := columntest.Flat(r, typ, columntest.Values(r, typ, n)).Clone()
			want = append(want, columntest.Text(v)...)
			check(commit(t, f, v, 2, i == 3))
		}
		pin, saved := must(f.Newest()), t.TempDir()
		check(Save(t.Context(), saved, pin.Snapshot, Options{FS: unsynced{}}))
		pin.Release()
		check(f.Close())
		for _, path := range []string{path, saved} {
			f := open(path, unsynced{})
			pin := must(f.Newest())
			if got := pin.Snapshot.Labels[0].Properties[0].Type; got.String() != typ.String() {
				t.Errorf("%v came back as %v", typ, got)
			}
			if got := rowsOf(pin.Snapshot); !slices.Equal(got, want) {
				t.Errorf("%v: got %v, want %v", typ, got, want)
			}
			pin.Release()
			check(f.Close())
		}
	}
}

func TestFilesStayFew(t *testing.T) {
	const keep, commits = 10, 500
	path := t.TempDir()
	f := open(path, unsynced{})
	defer f.Close()
	for i := range int64(commits) {
		check(commit(t, f, numbers(i), keep, false))
		// A manifest and a segment for each version, and a segment for each doubling of the rows.
		if n := len(filesIn(path)); n > 2*keep+9 {
			t.Fatalf("%d files after %d commits", n, i+1)
		}
	}
	check(commit(t, f, numbers(), 1, true))
	if files, rows := filesIn(path), strings.Fields(contents(path)); len(files) != 2 || len(rows) != commits {
		t.Errorf("%d rows in %v", len(rows), files)
	}
}

func TestAReaderKeepsItsVersion(t *testing.T) {
	path := t.TempDir()
	writer, reader := open(path, unsynced{}), open(path, unsynced{})
	defer writer.Close()
	check(commit(t, writer, numbers(1, 2), 1, false))
	must(reader.Newest()).Release()
	pin := must(reader.Newest()) // by the quick path, and with nothing mapped yet
	check(reader.Close())
	for i := range int64(3) {
		check(commit(t, writer, numbers(i), 1, true))
	}
	if got := rowsOf(pin.Snapshot); !slices.Equal(got, []string{"1", "2"}) {
		t.Errorf("the reader sees %v", got)
	}
	if _, err := writer.At(1); fault.KindOf(err) != fault.Storage {
		t.Errorf("a version that is no longer kept gave %v", err)
	}
	pin.Release()
	check(writer.Close())
	if files := filesIn(path); len(files) != 2 {
		t.Errorf("left %v", files)
	}
}

func TestHandlesRace(t *testing.T) {
	const handles, each = 3, 40
	path := t.TempDir()
	var group sync.WaitGroup
	for range handles {
		group.Go(func() {
			f := open(path, unsynced{})
			defer f.Close()
			var writing sync.WaitGroup
			defer writing.Wait()
			writing.Go(func() {
				for range each {
					check(commit(t, f, numbers(7), 1, true))
				}
			})
			for last := int64(0); last < handles*each; runtime.Gosched() {
				pin := must(f.Newest())
				if s := pin.Snapshot; s.Version < last || len(rowsOf(s)) != int(s.Version) {
					t.Errorf("after version %d came %d, with %v", last, s.Version, rowsOf(s))
				}
				last = pin.Snapshot.Version
				pin.Release()
			}
		})
	}
	group.Wait()
}

// heldIn lists the descriptors and mappings that the process has in a folder.
func heldIn(t *testing.T, path string) (held []string) {
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Skip("only Linux lists them")
	}
	held = strings.Split(string(maps), "\n")
	for _, descriptor := range must(filepath.Glob("/proc/self/fd/*")) {
		target, _ := os.Readlink(descriptor)
		held = append(held, target)
	}
	return slices.DeleteFunc(held, func(line string) bool { return !strings.Contains(line, path) })
}

func TestNothingIsHeldAfterClose(t *testing.T) {
	path := t.TempDir()
	f, other := must(Open(path, Options{FS: unsynced{}, Large: 64}, 0)), open(path, unsynced{})
	for i := range int64(30) {
		check(commit(t, f, numbers(i), 3, false))
		for _, pin := range []store.Pin{must(other.Newest()), must(f.At(i))} {
			rowsOf(pin.Snapshot)
			pin.Release()
		}
	}
	if held := heldIn(t, path); len(held) == 0 || len(held) > 16 {
		t.Errorf("two open handles hold %v", held)
	}

	before := filesIn(path)
	w, draft := must(f.Begin(t.Context(), 0)), must(f.Newest())
	draft.Snapshot = appended(draft.Snapshot, numbers(make([]int64, 100)...))
	spilled := must(w.Spill(t.Context(), draft))
	if len(filesIn(path)) == len(before) {
		t.Error("nothing was spilled")
	}
	if _, err := other.Begin(t.Context(), 0); !strings.Contains(fmt.Sprint(err), fmt.Sprintf("process %d ", os.Getpid())) {
		t.Errorf("a second writer got %v", err)
	}
	draft.Release()
	w.End()
	if n := len(rowsOf(spilled.Snapshot)); n != 130 {
		t.Errorf("a draft that was given up has %d rows", n)
	}
	spilled.Release()
	must(other.Begin(t.Context(), 0)).End()

	check(cmp.Or(f.Close(), other.Close()))
	if held, after := heldIn(t, path), filesIn(path); len(held) > 0 || !slices.Equal(after, before) {
		t.Errorf("still held: %v; files went from %v to %v", held, before, after)
	}
}
