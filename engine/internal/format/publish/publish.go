// Package publish makes written files appear all at once, in three steps: Begin stages a hidden folder, Create
// writes a part into it, and Publish puts some of the parts in place. The steps may run in different processes.
package publish

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"grism/engine/internal/fault"
	"grism/engine/internal/store/disk"
)

// Mode says what publishing does to the path.
type Mode uint8

// The modes.
const (
	// File replaces a file with the one part.
	File Mode = iota
	// Folder replaces a folder of parts.
	Folder
	// Insert adds parts to a folder.
	Insert
)

// FS is the calls that change files. Tests put a faulty one in its place.
type FS interface {
	disk.FS
	// Exchange swaps two folders in one step, or gives errors.ErrUnsupported.
	Exchange(a, b string) error
}

// OS is the real file system.
type OS struct{ disk.OS }

// Target is where rows go. Path is absolute, and Extension, such as ".csv", ends the name of each part.
type Target struct {
	Path      string
	Mode      Mode
	Extension string
}

// Stage is a write that has begun. It is plain data, so it can be sent to whoever writes a part.
type Stage struct {
	Target
	// Hidden is the folder that holds the parts, and Token makes their names unlike those of any other write.
	Hidden, Token string
}

const partPrefix, hiddenPrefix = "part-", ".grism-"

// Begin checks that the target may be written, and makes the hidden folder. Call Discard whatever happens next.
func Begin(system FS, target Target) (_ *Stage, err error) {
	s := &Stage{Target: target, Token: strings.ToLower(rand.Text()[:12])}
	defer s.blame(&err)
	s.Path = filepath.Clean(s.Path)
	if linked, err := filepath.EvalSymlinks(s.Path); err == nil {
		s.Path = linked
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	parent := filepath.Dir(s.Path)
	if s.Mode == Insert {
		// The time makes the rows of a later insert come later.
		parent, s.Token = s.Path, time.Now().UTC().Format("20060102T150405.000000000-")+s.Token
	}
	if err := disk.MakeFolder(system, parent); err != nil {
		return nil, err
	}
	s.Hidden = filepath.Join(parent, hiddenPrefix+s.Token)
	if err := os.Mkdir(s.Hidden, 0o777); err != nil {
		return nil, err
	}
	return s, nil
}

// Discard removes what was not published, and what publishing replaced. What it cannot remove stays hidden.
func (s *Stage) Discard() { _ = os.RemoveAll(s.Hidden) }

// staged is a part's path until it is published. No reader's pattern matches it.
func (s *Stage) staged(name string) string { return filepath.Join(s.Hidden, "."+name+".tmp") }

// Publish puts the named parts in place, in that order, and drops any others. Each must have been finished.
func (s *Stage) Publish(system FS, parts []string) (err error) {
	defer s.blame(&err)
	if len(parts) == 0 || (s.Mode == File && len(parts) > 1) {
		return fault.New(fault.Internal, "cannot publish %d parts as %s", len(parts), s.Path)
	}
	from, to := s.staged(parts[0]), s.Path
	if s.Mode == Folder || len(parts) > 1 {
		if from, err = s.assemble(system, parts); err != nil {
			return err
		}
	}
	if err := s.check(); err != nil {
		return err
	}
	if s.Mode == Insert {
		to = filepath.Join(s.Path, partPrefix+s.Token+s.Extension)
		if len(parts) > 1 {
			to = strings.TrimSuffix(to, s.Extension) // several parts can appear at once only as a folder
		}
	}
	undo, err := s.move(system, from, to)
	if err != nil {
		return err
	}
	if err = system.SyncFolder(filepath.Dir(to)); err != nil && undo() != nil {
		err = fmt.Errorf("the new contents are in place, but may not outlast a power cut: %w", err)
	}
	return err
}

// assemble gathers parts in a folder, under the names that readers will see.
func (s *Stage) assemble(system FS, parts []string) (string, error) {
	folder := filepath.Join(s.Hidden, "new")
	if err := os.Mkdir(folder, 0o777); err != nil {
		return "", err
	}
	for i, part := range parts {
		name := fmt.Sprintf("%s%05d-%s%s", partPrefix, i, s.Token, s.Extension)
		if err := system.Rename(s.staged(part), filepath.Join(folder, name)); err != nil {
			return "", err
		}
	}
	return folder, system.SyncFolder(folder)
}

// move puts a file or folder in place of whatever is there, with the same permissions.
func (s *Stage) move(system FS, from, to string) (undo func() error, err error) {
	old, err := os.Stat(to)
	if errors.Is(err, fs.ErrNotExist) {
		return func() error { return system.Rename(to, from) }, system.Rename(from, to)
	} else if err != nil {
		return nil, err
	}
	_ = os.Chmod(from, old.Mode().Perm()) // some file systems have no permissions
	if old.IsDir() {
		return func() error { return s.swap(system, from, to) }, s.swap(system, from, to)
	}
	kept := filepath.Join(s.Hidden, "old")
	_ = os.Link(to, kept) // without links the undo fails, and says so
	return func() error { return system.Rename(kept, to) }, system.Rename(from, to)
}

// swap exchanges two folders. Where the system cannot, the old one is first moved aside, and a kill at that moment
// leaves it there.
func (s *Stage) swap(system FS, from, to string) error {
	if err := system.Exchange(from, to); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	aside := s.Hidden + ".old"
	if err := system.Rename(to, aside); err != nil {
		return err
	}
	if err := system.Rename(from, to); err != nil {
		if system.Rename(aside, to) != nil {
			return fmt.Errorf("%w; the old contents are in %s", err, aside)
		}
		return err
	}
	_ = os.Rename(aside, from) // if this fails the old parts stay hidden
	return nil
}

func (s *Stage) blame(err *error) {
	if _, classified := errors.AsType[*fault.Error](*err); *err != nil && !classified {
		*err = fault.New(fault.Storage, "cannot write %s: %w", s.Path, *err)
	}
}

// Part is a file being written into a stage.
type Part struct {
	stage *Stage
	file  disk.File
	// Size is the bytes written so far.
	Size int64
}

// Create starts a part, under a name that no other of the stage has had.
func (s *Stage) Create(system FS, name string) (_ *Part, err error) {
	defer s.blame(&err)
	if strings.ContainsAny(name, `/\`) {
		return nil, fmt.Errorf("a part cannot be named %q", name)
	}
	file, err := system.Create(s.staged(name))
	if err != nil {
		return nil, err
	}
	return &Part{stage: s, file: file}, nil
}

func (p *Part) Write(data []byte) (n int, err error) {
	defer p.stage.blame(&err)
	n, err = p.file.Write(data)
	p.Size += int64(n)
	return n, err
}

// Finish makes the part durable, and closes it.
func (p *Part) Finish() (err error) {
	defer p.stage.blame(&err)
	file := p.file
	p.file = nil
	return cmp.Or(file.Sync(), file.Close())
}

// Abandon closes the part, unless it is finished.
func (p *Part) Abandon() {
	if p.file != nil {
		_, p.file = p.file.Close(), nil // its contents are of no use
	}
}
