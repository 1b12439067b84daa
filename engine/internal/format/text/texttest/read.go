// Package texttest reads text files for tests.
package texttest

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/text"
	"grism/engine/internal/memory"
)

// File saves data in a temporary file.
func File(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Read returns the rows of data, read in chunks of chunkSize bytes, and checks that all reserved memory is released.
func Read(t *testing.T, open format.Opener, data []byte, options string, chunkSize int64) (rows [][]any, err error) {
	budget, usual := memory.NewBudget(nil, 0), text.ChunkSize
	text.ChunkSize = chunkSize
	defer func() {
		text.ChunkSize = usual
		if budget.Used() != 0 {
			t.Errorf("%d bytes are still reserved", budget.Used())
		}
	}()
	tables, err := open(t.Context(), []string{File(t, data)}, format.OpenOptions{Given: []byte(options), Workers: 3, Memory: budget})
	if err != nil {
		return nil, err
	}
	fields := make([]int, len(tables[0].Fields))
	for i := range fields {
		fields[i] = i
	}
	for _, piece := range tables[0].Pieces {
		if rows, err = appendPiece(rows, piece, fields, budget); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func appendPiece(rows [][]any, piece format.Piece, fields []int, budget *memory.Budget) ([][]any, error) {
	r, err := piece.Open(fields, budget)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	for {
		n, err := r.Advance(5)
		if n == 0 || err != nil {
			return rows, err
		}
		batch := make([][]any, n)
		for _, field := range fields {
			v, err := r.Column(field, nil)
			if err != nil {
				return nil, err
			}
			for i := range batch {
				batch[i] = append(batch[i], v.Value(i))
			}
		}
		rows = append(rows, batch...)
	}
}

// Fuzz checks that data either fails with a Data error, or yields the same rows in small chunks as in large ones.
func Fuzz(t *testing.T, open format.Opener, data []byte, chunkSize uint8) {
	whole, err := Read(t, open, data, "", 1<<16)
	if err != nil {
		if fault.KindOf(err) != fault.Data {
			t.Fatal(err)
		}
		return
	}
	cut, err := Read(t, open, data, "", 1+int64(chunkSize))
	if err != nil || fmt.Sprint(cut) != fmt.Sprint(whole) {
		t.Fatalf("whole: %v\nin chunks: %v, %v", whole, cut, err)
	}
}
