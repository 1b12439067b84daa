package order_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/order"
)

var errDisk = errors.New("the disk broke")

// disk creates spill files, and fails call number failAt on them.
type disk struct {
	folder      string
	failAt      int64
	calls, open atomic.Int64
}

func (d *disk) fails() bool { return d.calls.Add(1) == d.failAt }

func (d *disk) create() (memory.SpillFile, error) {
	if d.fails() {
		return nil, memory.SpillFailed(errDisk)
	}
	file, err := memory.SpillIn(d.folder)()
	d.open.Add(1)
	return diskFile{file, d}, err
}

type diskFile struct {
	memory.SpillFile
	disk *disk
}

func (f diskFile) WriteAt(data []byte, at int64) (int, error) {
	if f.disk.fails() {
		return 0, errDisk
	}
	return f.SpillFile.WriteAt(data, at)
}

func (f diskFile) ReadAt(data []byte, at int64) (int, error) {
	if f.disk.fails() {
		return 0, errDisk
	}
	return f.SpillFile.ReadAt(data, at)
}

func (f diskFile) Close() error {
	f.disk.open.Add(-1)
	return f.SpillFile.Close()
}

// sortOn runs a sort that spills to d, reads it with several workers, and returns the rows in morsel order.
func sortOn(d *disk, s *order.Sort, workers int, budget *memory.Budget) (rows []uint32, err error) {
	r := exec.NewRun(nil, exec.Settings{Parallelism: workers, BatchSize: 100, Spill: d.create}, budget)
	defer r.Finish()
	p, err := r.Start(s)
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	var emitted [][2]uint32
	err = r.Drain(p, r.Workers(p), func(w *exec.Worker, b *column.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		for _, row := range column.Values[uint32](b.Columns[0]) {
			emitted = append(emitted, [2]uint32{uint32(w.Morsel), row})
		}
		return nil
	})
	slices.SortStableFunc(emitted, func(a, b [2]uint32) int { return cmp.Compare(a[0], b[0]) })
	for _, pair := range emitted {
		rows = append(rows, pair[1])
	}
	return rows, err
}

func textKeys(rows, distinct int) []*column.Vector {
	r, keys := rand.New(rand.NewPCG(7, 8)), column.New(column.Of(column.String), 0)
	for range rows {
		keys.AppendBytes(fmt.Appendf(nil, "a fairly long key, number %d", r.IntN(distinct)))
	}
	return []*column.Vector{keys}
}

func TestSpillingKeepsToTheBudget(t *testing.T) {
	for _, distinct := range []int{1, 50, 1 << 30} {
		keys := textKeys(40_000, distinct)
		want := plainSort(numbered(-1, keys).Keys, keys)
		for _, limit := range []int{len(want), 15_000} {
			d, budget := &disk{folder: t.TempDir()}, memory.NewBudget(nil, 400_000)
			got, err := sortOn(d, numbered(int64(limit), keys), 3, budget)
			if err != nil || !slices.Equal(got, want[:limit]) {
				t.Errorf("the first %d of %d keys: the order differs, or %v", limit, distinct, err)
			}
			if d.calls.Load() == 0 || budget.Peak() > budget.Limit() {
				t.Errorf("the first %d of %d keys took %d bytes and %d calls on the disk", limit, distinct, budget.Peak(), d.calls.Load())
			}
		}
	}
}

func TestASortThatFitsDoesNotSpill(t *testing.T) {
	d := &disk{folder: t.TempDir()}
	if _, err := sortOn(d, numbered(-1, textKeys(10_000, 500)), 2, memory.NewBudget(nil, 8<<20)); err != nil || d.calls.Load() > 0 {
		t.Errorf("%d calls on the disk, and %v", d.calls.Load(), err)
	}
}

func TestEachSpillCallFails(t *testing.T) {
	defer goleak.VerifyNone(t)
	keys, folder := textKeys(150, 40), t.TempDir()
	want := plainSort(numbered(-1, keys).Keys, keys)
	for _, limit := range []int{len(want), 60} {
		for failAt := int64(1); ; failAt++ {
			d := &disk{folder: folder, failAt: failAt}
			got, err := sortOn(d, numbered(int64(limit), keys), 2, memory.NewBudget(nil, 16_000))
			if d.open.Load() != 0 {
				t.Fatalf("call %d: %d files are left open", failAt, d.open.Load())
			}
			if d.calls.Load() < failAt {
				if err != nil || !slices.Equal(got, want[:limit]) || failAt < 20 {
					t.Fatalf("after %d calls: %v, and %v", failAt, got, err)
				}
				break
			}
			if !errors.Is(err, errDisk) {
				t.Fatalf("call %d failed, and the sort gave %d rows and %v", failAt, len(got), err)
			}
		}
	}
}
