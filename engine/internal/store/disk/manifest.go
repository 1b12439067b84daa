package disk

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// Format is the version of the storage format that this engine writes, and the newest that it reads.
const Format = 1

// The files of a folder that have fixed names.
const (
	currentName = "CURRENT"
	lockName    = "writer.lock"
	holderName  = "writer.txt"
)

// Every other file is named by a version, a random number and one of these suffixes.
const (
	manifestSuffix = ".manifest"
	segmentSuffix  = ".arrow"
	pendingSuffix  = ".current"
)

var versionedName = regexp.MustCompile(`^[0-9]{12,18}-[0-9a-f]{16}\.(manifest|arrow|current)$`)

func newName(version int64, suffix string) string {
	return fmt.Sprintf("%012d-%016x%s", version, rand.Uint64(), suffix)
}

func isName(name, suffix string) bool {
	return strings.HasSuffix(name, suffix) && versionedName.MatchString(name)
}

// versionOf reads the version in a name that newName made.
func versionOf(name string) int64 {
	number, _, _ := strings.Cut(name, "-")
	version, _ := strconv.ParseInt(number, 10, 64)
	return version
}

// current is the body of CURRENT, which names the newest manifest.
type current struct {
	Manifest string `json:"manifest"`
}

// manifest describes one version.
type manifest struct {
	// Earlier names the manifests of the other versions that are kept, oldest first.
	Earlier []string             `json:"earlier"`
	Files   map[string]fileEntry `json:"files"`
	Graph   *store.Image         `json:"graph"`
}

// fileEntry describes a segment file. Sums holds a checksum of eight bytes for each Block bytes of it.
type fileEntry struct {
	Size  int64  `json:"size"`
	Block int64  `json:"block"`
	Sums  []byte `json:"checksums"`
}

// envelope wraps the body of CURRENT or of a manifest with a checksum. Every later format must keep the field "format".
type envelope struct {
	Format   int             `json:"format"`
	Checksum string          `json:"checksum"`
	Body     json.RawMessage `json:"body"`
}

func wrapEnvelope(body []byte) []byte {
	return fmt.Appendf(nil, `{"format":%d,"checksum":"%016x","body":%s}`+"\n", Format, xxh3.Hash(body), body)
}

func encodeEnvelope(value any) ([]byte, error) {
	body, err := json.Marshal(value)
	return wrapEnvelope(body), err
}

func decodeEnvelope(path string, data []byte, value any) error {
	var e envelope
	err := json.Unmarshal(data, &e)
	switch {
	case e.Format > Format:
		return fault.New(fault.Storage, "%s has storage format %d, and this grism reads up to format %d; upgrade grism", path, e.Format, Format)
	case err != nil:
	case string(wrapEnvelope(e.Body)) != string(data):
		err = errors.New("its checksum does not match")
	default:
		err = json.Unmarshal(e.Body, value)
	}
	if err != nil {
		return damaged(path, err)
	}
	return nil
}

func damaged(path string, reason error) error {
	return fault.New(fault.Storage, "%s is damaged: %v; restore it from a copy", path, reason)
}

// storageError wraps a file system error, which already names its file, in a Storage error. It returns nil and errors
// that have a kind unchanged.
func storageError(action string, err error) error {
	if _, classified := errors.AsType[*fault.Error](err); classified || err == nil {
		return err
	}
	return fault.New(fault.Storage, "cannot %s: %w", action, err)
}

func decodeCurrent(path string, data []byte) (name string, err error) {
	var c current
	if len(data) > 0 && data[0] != '{' { // other databases have a file of this name
		return "", fault.New(fault.Storage, "%s is damaged, or its folder is not a grism graph", path)
	}
	if err := decodeEnvelope(path, data, &c); err != nil {
		return "", err
	}
	if !isName(c.Manifest, manifestSuffix) {
		return "", damaged(path, errors.New("it names no manifest"))
	}
	return c.Manifest, nil
}

func readManifest(path string) (*manifest, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, storageError("read the graph", err)
	}
	return decodeManifest(path, data)
}

func decodeManifest(path string, data []byte) (*manifest, error) {
	m := &manifest{}
	if err := decodeEnvelope(path, data, m); err != nil {
		return nil, err
	}
	if m.Graph == nil || m.Graph.Version != versionOf(filepath.Base(path)) {
		return nil, damaged(path, errors.New("it does not describe its version"))
	}
	for _, name := range m.Earlier {
		if !isName(name, manifestSuffix) {
			return nil, damaged(path, fmt.Errorf("%q is no manifest", name))
		}
	}
	for name, e := range m.Files {
		if !isName(name, segmentSuffix) || e.Size <= 0 || e.Block <= 0 || len(e.Sums)%8 != 0 || int64(len(e.Sums)/8) != (e.Size-1)/e.Block+1 {
			return nil, damaged(path, fmt.Errorf("it misdescribes the file %q", name))
		}
	}
	return m, nil
}
