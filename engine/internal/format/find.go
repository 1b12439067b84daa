package format

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"grism/engine/internal/fault"
)

// File is a file of a table, with the values that the Hive-style folders above it give to its rows.
type File struct {
	Path      string
	Partition []PartitionValue
	Info      fs.FileInfo
}

// PartitionValue is a folder named name=value.
type PartitionValue struct{ Name, Value string }

// Find lists, in order of name, the files that a path stands for: itself, those anywhere in a folder, or those that
// match it as a glob. Names that begin with "." or "_", which writers use for their own ends, match no wildcard.
func Find(ctx context.Context, path string) (files []File, err error) {
	root, pattern := path, "**"
	info, err := os.Stat(path)
	switch {
	case err == nil && info.Mode().IsRegular():
		return []File{{Path: path, Info: info}}, nil
	case err == nil && !info.IsDir():
		return nil, fault.New(fault.Data, "cannot read %s: it is not a regular file; save its contents to one", path)
	case err != nil && !strings.ContainsAny(path, "*?["):
		return nil, Unreadable(err)
	case err != nil:
		root, pattern = splitGlob(path)
	}
	if !doublestar.ValidatePattern(pattern) {
		return nil, fault.New(fault.Data, "%s is no file, and no valid glob", path)
	}
	w := walker{ctx: ctx, root: root, pattern: pattern, parts: strings.Split(pattern, "/")}
	if err := w.walk("", nil); err != nil {
		return nil, Unreadable(err)
	}
	if len(w.files) == 0 {
		return nil, fault.New(fault.Data, "no file matches %s", path)
	}
	return w.files, nil
}

// splitGlob takes as the root the longest folder that exists, so that its name may hold any character.
func splitGlob(path string) (root, pattern string) {
	for root = filepath.Dir(path); root != filepath.Dir(root); root = filepath.Dir(root) {
		if _, err := os.Stat(root); err == nil {
			break
		}
	}
	pattern, _ = filepath.Rel(root, path) // the one was cut from the other
	return root, filepath.ToSlash(pattern)
}

type walker struct {
	ctx           context.Context
	root, pattern string
	parts         []string
	files         []File
}

// walk lists a folder below the root. above holds the folders that led to it, which a link must not lead back to.
func (w *walker) walk(folder string, above []fs.FileInfo) error {
	entries, err := os.ReadDir(filepath.Join(w.root, folder))
	for _, entry := range entries {
		name, relative := entry.Name(), folder+entry.Name()
		path := filepath.Join(w.root, relative)
		if err = cmp.Or(err, w.ctx.Err()); err != nil {
			break
		}
		matches := doublestar.MatchUnvalidated(w.pattern, relative) || doublestar.MatchUnvalidated(w.pattern+"/**", relative)
		descends := strings.Contains(w.pattern, "**") || matches ||
			(len(above) < len(w.parts) && doublestar.MatchUnvalidated(w.parts[len(above)], name))
		if !descends || w.hidden(name) {
			continue
		}
		info, failure := os.Stat(path)
		switch {
		case failure != nil && matches:
			err = failure
		case failure != nil:
		case info.IsDir() && !slices.ContainsFunc(above, func(a fs.FileInfo) bool { return os.SameFile(a, info) }):
			err = w.walk(relative+"/", append(slices.Clip(above), info))
		case matches && info.Mode().IsRegular():
			w.files = append(w.files, File{Path: path, Partition: partitionOf(folder), Info: info})
		}
	}
	return err
}

func (w *walker) hidden(name string) bool {
	return (name[0] == '.' || (name[0] == '_' && !strings.Contains(name, "="))) &&
		!slices.ContainsFunc(w.parts, func(part string) bool { return strings.HasPrefix(part, name[:1]) })
}

func partitionOf(folders string) (values []PartitionValue) {
	unescape := func(text string) string {
		if plain, err := url.PathUnescape(text); err == nil {
			return plain
		}
		return text
	}
	for folder := range strings.SplitSeq(folders, "/") {
		if name, value, ok := strings.Cut(folder, "="); ok && name != "" {
			values = append(values, PartitionValue{unescape(name), unescape(value)})
		}
	}
	return values
}

// Unreadable makes a Data error of one from the file system, which names its file.
func Unreadable(err error) error {
	if _, classified := errors.AsType[*fault.Error](err); classified || err == nil {
		return err
	}
	return fault.New(fault.Data, "cannot read the data: %w", err)
}
