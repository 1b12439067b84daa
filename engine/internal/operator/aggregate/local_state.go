package aggregate

import (
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// A state stays in memory only while the free memory is at least this multiple of its size, for each worker.
const (
	// growthHeadroom applies while input is read. It leaves half the budget free even after every worker's state has
	// doubled.
	growthHeadroom = 3
	// finishHeadroom applies at the end, and covers merging the states and copying their results.
	finishHeadroom = 2
)

// minSpillSize returns the size up to which a state is never spilled, because that would free too little memory to
// help.
func minSpillSize(ctx *exec.Context) int64 {
	const share, maxSize = 32, 1 << 20
	return min(ctx.Memory.Limit()/int64(share*ctx.Settings.Parallelism), maxSize)
}

// shouldSpill reports whether size is worth spilling, and less than headroom times size is free.
func shouldSpill(ctx *exec.Context, size int64, headroom int) bool {
	return size*int64(headroom) > ctx.Memory.Free() && size > minSpillSize(ctx)
}

// localState is one worker's state, which is spilled and restarted whenever it grows too large.
type localState struct {
	*state
	files   *spillFiles
	workers int
	// hasRows is set if rows were added since the last spill.
	hasRows bool
	view    *column.Batch
}

// add calls apply, such as state.update or state.merge, on a batch. It slices the batch so that one call can use only a
// small share of the free memory, and after each slice it spills if necessary.
func (l *localState) add(b *column.Batch, apply func(*state, *column.Batch) error) error {
	const share, bytesPerGroup, bytesPerAccumulator = 16, 48, 32 // a group's hash and slots; the widest cell
	perRow := b.FlatSize()/int64(b.Len) + bytesPerGroup + bytesPerAccumulator*int64(l.layout.Accumulators())
	allowed := max(l.ctx.Memory.Free()/int64(share*l.workers), minSpillSize(l.ctx))
	step := int(min(max(allowed/perRow, 1), int64(b.Len)))
	for lo := 0; lo < b.Len; lo += step {
		rows := b
		if step < b.Len {
			if l.view == nil {
				l.view = column.NewBatch(len(b.Columns))
			}
			rows = l.view
			rows.View(b, lo, min(lo+step, b.Len))
		}
		if err := apply(l.state, rows); err != nil {
			return err
		}
		l.hasRows = true
		if shouldSpill(l.ctx, l.totalSize(), growthHeadroom*l.workers) {
			if err := l.spill(); err != nil {
				return err
			}
		}
	}
	return nil
}

// spill writes the state to disk and replaces it with an empty one.
func (l *localState) spill() error {
	if !l.hasRows {
		return nil
	}
	err := l.files.write(l.state)
	l.release()
	projection := l.projection
	l.state, l.hasRows = newState(l.ctx, l.layout), false
	l.projection, l.preallocated = projection, true
	return err
}

// spillAndRelease spills any remaining groups and frees the state.
func (l *localState) spillAndRelease() error {
	defer func() { l.release() }()
	return l.spill()
}
