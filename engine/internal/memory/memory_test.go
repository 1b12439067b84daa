package memory

import (
	"os"
	"path/filepath"
	"testing"

	"grism/engine/internal/fault"
)

func TestBudgetsNest(t *testing.T) {
	graph := NewBudget(nil, 100)
	first, second := NewBudget(graph, 80), NewBudget(graph, 0)
	if err := first.Reserve(81); fault.KindOf(err) != fault.MemoryLimit {
		t.Errorf("past its own limit: %v", err)
	}
	held := Reservation{Budget: first}
	if err := held.Resize(70); err != nil {
		t.Fatal(err)
	}
	if err := second.Reserve(31); fault.KindOf(err) != fault.MemoryLimit || second.Used() != 0 {
		t.Errorf("past the pool's limit: %v, with %d bytes taken", err, second.Used())
	}
	held.Release()
	held.Release()
	if graph.Used() != 0 || graph.Peak() != 70 {
		t.Errorf("%d bytes used and a peak of %d, want 0 and 70", graph.Used(), graph.Peak())
	}
}

func TestCgroupLimit(t *testing.T) {
	root := t.TempDir()
	for name, text := range map[string]string{
		"a/memory.max": "500\n", "a/b/memory.max": "max\n", "memory/memory.limit_in_bytes": "300\n",
	} {
		if err := os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(root, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for groups, want := range map[string]int64{"0::/a/b\n": 500, "4:memory:/job\n3:cpu:/a\n": 300, "0::/c\n": 1000, "": 1000} {
		if got := cgroupLimit(root, groups, 1000); got != want {
			t.Errorf("%q: got %d, want %d", groups, got, want)
		}
	}
}
