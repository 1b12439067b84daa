package disk

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/gofrs/flock"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// lockPoll is short, since a busy writer leaves the lock free only for moments.
const lockPoll = 500 * time.Microsecond

// lock waits for the turn to write, in this process and then among all.
func (f *Folder) lock(ctx context.Context, timeout time.Duration) (*writer, error) {
	if f.options.ReadOnly {
		return nil, fault.New(fault.Storage, "the graph in %s was opened with read_only", f.path)
	}
	began := time.Now()
	if err := f.turn.Take(ctx, timeout); err != nil {
		return nil, err
	}
	lock := flock.New(f.join(lockName), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	for {
		locked, err := lock.TryLock()
		if locked {
			f.signLock()
			return &writer{Folder: f, lock: lock, written: map[string]fileEntry{}}, nil
		}
		if err = cmp.Or(ctx.Err(), failed("write the graph", err)); err == nil && time.Since(began) >= timeout {
			err = store.Busy(timeout, f.holder())
		}
		if err != nil {
			f.turn.Give()
			return nil, err
		}
		time.Sleep(lockPoll)
	}
}

// signLock says who holds the lock. It is only for messages, so a failure is let pass. The text has a fixed size:
// to truncate a file makes some file systems sync it.
func (f *Folder) signLock() {
	host, _ := os.Hostname()
	text := fmt.Sprintf("process %d on %.64s since %s", os.Getpid(), host, time.Now().UTC().Format(time.RFC3339))
	if file, err := os.OpenFile(f.join(holderName), os.O_CREATE|os.O_WRONLY, 0o666); err == nil {
		_, _ = fmt.Fprintf(file, "%-127s\n", text)
		_ = file.Close()
	}
}

func (f *Folder) holder() string {
	text, _ := os.ReadFile(f.join(holderName))
	return cmp.Or(fmt.Sprintf("%.128s", bytes.TrimSpace(text)), "another process")
}
