package disk

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// failing is a file system that fails one call with ENOSPC. If late is set, the call takes effect before it fails.
type failing struct {
	unsynced
	late bool

	mu     sync.Mutex
	left   int
	failed string
}

func (f *failing) call(name string, effect func() error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.left--
	if f.left != 0 {
		return effect()
	}
	f.failed = name
	if f.late {
		_ = effect()
	}
	return syscall.ENOSPC
}

func nothing() error { return nil }

func (f *failing) Create(path string) (File, error) {
	file, err := f.unsynced.Create(path)
	if err = cmp.Or(err, f.call("create", nothing)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return failingFile{file, f}, nil
}

func (f *failing) Rename(from, to string) error {
	return f.call("rename", func() error { return os.Rename(from, to) })
}

func (f *failing) Remove(path string) error {
	return f.call("remove", func() error { return os.Remove(path) })
}

func (f *failing) SyncFolder(string) error { return f.call("folder sync", nothing) }

type failingFile struct {
	File
	system *failing
}

func (f failingFile) Write(data []byte) (int, error) {
	half := must(f.File.Write(data[:len(data)/2]))
	if err := f.system.call("write", func() error { _, err := f.File.Write(data[half:]); return err }); err != nil {
		return half, err
	}
	return len(data), nil
}

func (f failingFile) Sync() error { return f.system.call("sync", nothing) }

func (f failingFile) Close() error { return cmp.Or(f.File.Close(), f.system.call("close", nothing)) }

// failEach calls try with nth = 1, 2, ..., for it to fail the nth file call, until no call fails. It checks that each
// kind of call failed at least once.
func failEach(t *testing.T, try func(system *failing, nth int), want ...string) {
	failed := map[string]bool{}
	for _, late := range []bool{false, true} {
		for nth := 1; ; nth++ {
			system := &failing{late: late}
			try(system, nth)
			if system.failed == "" {
				break
			}
			failed[system.failed] = true
		}
	}
	for _, call := range append(want, "create", "write", "sync", "close", "rename", "folder sync") {
		if !failed[call] {
			t.Errorf("no %s failed", call)
		}
	}
}

func (f *failing) requireReported(t *testing.T, err error) {
	t.Helper()
	if harmless := f.failed == "" || f.failed == "remove"; harmless != (err == nil) ||
		(err != nil && (fault.KindOf(err) != fault.Storage || !errors.Is(err, syscall.ENOSPC))) {
		t.Errorf("a failed %q gave %v", f.failed, err)
	}
}

func TestEachCallOfACommitFails(t *testing.T) {
	failEach(t, func(system *failing, nth int) {
		path := t.TempDir()
		f := open(path, system)
		defer f.Close()
		check(commit(t, f, numbers(1), 1, false))
		before := filesIn(path)
		system.left = nth
		err := commit(t, f, numbers(2), 1, false)
		system.left = 0
		system.requireReported(t, err)
		want := "1"
		if err == nil || strings.Contains(err.Error(), "is committed") || (system.late && system.failed == "rename") {
			want = "1 2"
		} else if after := filesIn(path); !slices.Equal(after, before) {
			t.Errorf("a failed %s left %v", system.failed, after)
		}
		if got := contents(path); got != want {
			t.Errorf("after a failed %s: %q, want %q", system.failed, got, want)
		}
		check(commit(t, f, numbers(3), 1, true))
		if got, files := contents(path), filesIn(path); got != want+" 3" || len(files) != 2 {
			t.Errorf("the commit after a failed %s gave %q in %v", system.failed, got, files)
		}
	}, "remove")
}

func TestEachCallOfACreationFails(t *testing.T) {
	failEach(t, func(system *failing, nth int) {
		path := filepath.Join(t.TempDir(), "a", "b")
		system.left = nth
		f, err := Open(path, Options{FS: system}, 0)
		system.requireReported(t, err)
		if err == nil {
			check(f.Close())
		}
		f = open(path, unsynced{})
		defer f.Close()
		check(commit(t, f, numbers(1), 1, false))
		if got := contents(path); got != "1" {
			t.Errorf("after a failed %s: %q", system.failed, got)
		}
	})
}

func TestEachCallOfASaveFails(t *testing.T) {
	snapshot := appended(&store.Snapshot{}, numbers(1, 2))
	failEach(t, func(system *failing, nth int) {
		path := filepath.Join(t.TempDir(), "a")
		system.left = nth
		system.requireReported(t, Save(t.Context(), path, snapshot, Options{FS: system}))
		if _, err := os.Stat(filepath.Join(path, currentName)); err != nil {
			check(Save(t.Context(), path, snapshot, Options{FS: unsynced{}}))
		}
		if got := contents(path); got != "1 2" {
			t.Errorf("after a failed %s: %q", system.failed, got)
		}
	})
}

// crashState is a folder's contents after a power cut, by file name.
type crashState map[string]string

func (r crashState) folder(t *testing.T) string {
	path := t.TempDir()
	for name, data := range r {
		check(os.WriteFile(filepath.Join(path, name), []byte(data), 0o600))
	}
	return path
}

// crashFS records, after each call, every state that a power cut could leave: only synced bytes, under the synced names
// plus any subset of the later creates, renames and removes.
type crashFS struct {
	unsynced
	names   map[string]*crashFile
	changes []func(names map[string]*crashFile)
	// crashes holds every distinct state, and last holds those possible after the latest call.
	crashes map[string]crashState
	last    []crashState
}

type crashFile struct {
	File
	system          *crashFS
	written, synced string
}

func newCrashFS(start crashState) *crashFS {
	v := &crashFS{names: map[string]*crashFile{}, crashes: map[string]crashState{}}
	for name, data := range start {
		v.names[name] = &crashFile{synced: data}
	}
	return v
}

func (v *crashFS) recordCrashes() {
	v.last = nil
	for kept := range 1 << len(v.changes) {
		names, left := maps.Clone(v.names), crashState{}
		for i, change := range v.changes {
			if kept>>i&1 == 1 {
				change(names)
			}
		}
		for name, file := range names {
			left[name] = file.synced
		}
		v.crashes[fmt.Sprint(left)], v.last = left, append(v.last, left)
	}
}

func (v *crashFS) change(change func(names map[string]*crashFile)) {
	v.changes = append(v.changes, change)
	v.recordCrashes()
}

func (v *crashFS) Create(path string) (File, error) {
	file := &crashFile{File: must(v.unsynced.Create(path)), system: v}
	v.change(func(names map[string]*crashFile) { names[filepath.Base(path)] = file })
	return file, nil
}

func (v *crashFS) Rename(from, to string) error {
	v.change(func(names map[string]*crashFile) {
		if file := names[filepath.Base(from)]; file != nil {
			names[filepath.Base(to)] = file
			delete(names, filepath.Base(from))
		}
	})
	return os.Rename(from, to)
}

func (v *crashFS) Remove(path string) error {
	v.change(func(names map[string]*crashFile) { delete(names, filepath.Base(path)) })
	return os.Remove(path)
}

func (v *crashFS) SyncFolder(string) error {
	for _, change := range v.changes {
		change(v.names)
	}
	v.changes = nil
	v.recordCrashes()
	return nil
}

func (f *crashFile) Write(data []byte) (int, error) {
	f.written += string(data)
	return f.File.Write(data)
}

func (f *crashFile) Sync() error {
	f.synced = f.written
	f.system.recordCrashes()
	return nil
}

func TestPowerCuts(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	var cutCommit func(start crashState, value int64)
	cutCommit = func(start crashState, value int64) {
		old := contents(start.folder(t))
		next := strings.TrimSpace(fmt.Sprint(old, " ", value))
		system := newCrashFS(start)
		f := open(start.folder(t), system)
		check(commit(t, f, numbers(value), 1, false))
		for _, left := range system.last {
			if got := contents(left.folder(t)); got != next {
				t.Fatalf("a cut after the commit left %q, not %q", got, next)
			}
		}
		check(f.Close())
		seen := map[string]bool{}
		for _, key := range slices.Sorted(maps.Keys(system.crashes)) {
			got := contents(system.crashes[key].folder(t))
			if got != old && got != next {
				t.Fatalf("a cut left %q, neither %q nor %q", got, old, next)
			}
			// Crash again during the next commit, from one state for each outcome and from a sample of the others.
			if value < 3 && (!seen[got] || r.IntN(4) == 0) {
				cutCommit(system.crashes[key], value+1)
			}
			seen[got] = true
		}
		if len(seen) != 2 {
			t.Fatalf("the cuts left only %v", seen)
		}
	}
	cutCommit(crashState{}, 2)
}
