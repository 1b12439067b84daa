package disk

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// FuzzManifest replaces the body of a test graph's newest manifest, with a valid checksum, and reads every blob that it
// describes. Any error must be a Storage error.
func FuzzManifest(f *testing.F) {
	path := f.TempDir()
	check(os.CopyFS(path, os.DirFS("../../../../python/tests/data/format1")))
	name := filepath.Join(path, must(decodeCurrent(currentName, must(os.ReadFile(filepath.Join(path, currentName))))))
	var original envelope
	check(json.Unmarshal(must(os.ReadFile(name)), &original))
	check(readAll(path))
	f.Add([]byte(original.Body), uint(0), "")
	f.Add([]byte(`{"graph":{"version":0}}`), uint(0), "")
	// Most byte mutations are invalid JSON, so an empty body means the original with its n-th value replaced.
	for n := range uint(150) {
		f.Add([]byte{}, n*n+n, []string{"null", "0", "-1", "4294967295", `"list"`, "[]", "{}", "8"}[n%8])
	}
	f.Add([]byte{}, uint(332), "0") // makes an offsets array point at other data
	f.Fuzz(func(t *testing.T, body []byte, n uint, value string) {
		if len(body) == 0 {
			body = replaced(original.Body, n, value)
		}
		check(os.WriteFile(name, wrapEnvelope(body), 0o600))
		if err := readAll(path); err != nil && fault.KindOf(err) != fault.Storage {
			t.Errorf("%v, from %s", err, body)
		}
	})
}

// replaced returns a JSON document with its n-th value, modulo the number of values, replaced by text.
func replaced(document []byte, n uint, text string) []byte {
	var places [][2]int
	for i, c := range document {
		if c != ':' && c != '[' && c != ',' {
			continue
		}
		if end := valueEnd(document[i+1:]); end > 0 {
			places = append(places, [2]int{i + 1, i + 1 + end})
		}
	}
	place := places[n%uint(len(places))]
	return append(append(document[:place[0]:place[0]], text...), document[place[1]:]...)
}

// valueEnd returns the length of the value at the start of data, or 0 if data starts with a field's name.
func valueEnd(data []byte) int {
	depth := 0
	for i, c := range data {
		switch {
		case c == '[' || c == '{':
			depth++
		case depth == 0 && c == ':':
			return 0
		case depth == 0 && (c == ',' || c == ']' || c == '}'):
			return i
		case c == ']' || c == '}':
			depth--
		}
	}
	return 0
}

func readAll(path string) error {
	f, err := Open(path, Options{ReadOnly: true}, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	pin := must(f.Newest())
	defer pin.Release()
	_, _, err = store.Describe(pin.Snapshot, func(*store.Blob) bool { return true })
	return err
}
