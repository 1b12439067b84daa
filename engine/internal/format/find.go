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

// File is one file of a table. Partition holds the values of the Hive-style folders in its path, which become constant
// columns of its rows.
type File struct {
	Path      string
	Partition []PartitionValue
	Info      fs.FileInfo
}

// PartitionValue is a folder named name=value.
type PartitionValue struct{ Name, Value string }

// Find returns the files that a path refers to, sorted by name: the file itself, every file below a folder, or the
// matches of a glob. Wildcards skip names that begin with "." or "_", which writers use for temporary and metadata
// files.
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
	w := walker{ctx: ctx, root: root, pattern: pattern, components: strings.Split(pattern, "/")}
	if err := w.walk("", nil); err != nil {
		return nil, Unreadable(err)
	}
	if len(w.files) == 0 {
		return nil, fault.New(fault.Data, "no file matches %s", path)
	}
	return w.files, nil
}

// splitGlob splits a glob into its longest existing folder and the rest. The folder is then taken literally, so its
// name may contain wildcard characters.
func splitGlob(path string) (root, pattern string) {
	for root = filepath.Dir(path); root != filepath.Dir(root); root = filepath.Dir(root) {
		if _, err := os.Stat(root); err == nil {
			break
		}
	}
	pattern, _ = filepath.Rel(root, path) // cannot fail: root is a prefix of path
	return root, filepath.ToSlash(pattern)
}

type walker struct {
	ctx           context.Context
	root, pattern string
	components    []string
	files         []File
}

// walk collects the matching files below folder, which is relative to the root. ancestors holds the folders on the way
// to it, to detect cycles of symbolic links.
func (w *walker) walk(folder string, ancestors []fs.FileInfo) error {
	entries, err := os.ReadDir(filepath.Join(w.root, folder))
	for _, entry := range entries {
		name, relative := entry.Name(), folder+entry.Name()
		path := filepath.Join(w.root, relative)
		if err = cmp.Or(err, w.ctx.Err()); err != nil {
			break
		}
		matches := doublestar.MatchUnvalidated(w.pattern, relative) || doublestar.MatchUnvalidated(w.pattern+"/**", relative)
		descends := strings.Contains(w.pattern, "**") || matches ||
			(len(ancestors) < len(w.components) && doublestar.MatchUnvalidated(w.components[len(ancestors)], name))
		if !descends || w.hidden(name) {
			continue
		}
		info, failure := os.Stat(path)
		switch {
		case failure != nil && matches:
			err = failure
		case failure != nil:
		case info.IsDir() && !slices.ContainsFunc(ancestors, func(a fs.FileInfo) bool { return os.SameFile(a, info) }):
			err = w.walk(relative+"/", append(slices.Clip(ancestors), info))
		case matches && info.Mode().IsRegular():
			w.files = append(w.files, File{Path: path, Partition: partitionOf(folder), Info: info})
		}
	}
	return err
}

// hidden reports whether to skip a name because it begins with "." or "_". A partition folder such as _a=1 is not
// hidden, and no name is if a component of the pattern begins with the same character.
func (w *walker) hidden(name string) bool {
	return (name[0] == '.' || (name[0] == '_' && !strings.Contains(name, "="))) &&
		!slices.ContainsFunc(w.components, func(component string) bool { return strings.HasPrefix(component, name[:1]) })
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

// Unreadable wraps a file system error, which already names its file, in a Data error. It returns nil and errors that
// have a kind unchanged.
func Unreadable(err error) error {
	if _, classified := errors.AsType[*fault.Error](err); classified || err == nil {
		return err
	}
	return fault.New(fault.Data, "cannot read the data: %w", err)
}
