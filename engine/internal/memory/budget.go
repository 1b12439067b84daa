// Package memory keeps queries within their budget. Go cannot recover from running out of memory, so whatever
// grows with the data reserves its bytes here first.
package memory

import (
	"math"
	"sync/atomic"

	"grism/engine/internal/fault"
)

// Budget is a pool of bytes within a larger pool: an operator's within its query's, and that within its graph's.
// It is safe to share between workers.
type Budget struct {
	parent     *Budget
	limit      int64
	used, peak atomic.Int64
}

// NewBudget makes a pool of limit bytes, 0 for no limit, within parent, which may be nil.
func NewBudget(parent *Budget, limit int64) *Budget {
	return &Budget{parent: parent, limit: limit}
}

// Reserve takes n bytes, or takes nothing and gives a MemoryLimit error.
func (b *Budget) Reserve(n int64) error {
	used := b.used.Add(n)
	var err error
	if b.limit > 0 && n > 0 && used > b.limit {
		err = fault.New(fault.MemoryLimit,
			"the query needs more than memory_limit allows (%d bytes); raise memory_limit, or narrow the query", b.limit)
	} else if b.parent != nil {
		err = b.parent.Reserve(n)
	}
	if err != nil {
		b.used.Add(-n)
		return err
	}
	for peak := b.peak.Load(); used > peak && !b.peak.CompareAndSwap(peak, used); {
		peak = b.peak.Load()
	}
	return nil
}

// Limit is the tightest limit of the pool and those around it, and Room what they have left. Both are
// math.MaxInt64 where there is none.
func (b *Budget) Limit() int64 { return b.tightest(func(pool *Budget) int64 { return pool.limit }) }

// Room is explained with Limit. It may be negative.
func (b *Budget) Room() int64 {
	return b.tightest(func(pool *Budget) int64 { return pool.limit - pool.Used() })
}

func (b *Budget) tightest(figure func(*Budget) int64) int64 {
	least := int64(math.MaxInt64)
	for ; b != nil; b = b.parent {
		if b.limit > 0 {
			least = min(least, figure(b))
		}
	}
	return least
}

// Release gives n bytes back.
func (b *Budget) Release(n int64) {
	for ; b != nil; b = b.parent {
		b.used.Add(-n)
	}
}

// ReleaseAll gives back all that is still taken.
func (b *Budget) ReleaseAll() { b.Release(b.used.Load()) }

// Used is the bytes taken now.
func (b *Budget) Used() int64 { return b.used.Load() }

// Peak is the most bytes that were ever taken.
func (b *Budget) Peak() int64 { return b.peak.Load() }

// Reservation tracks the size of one growing structure. It belongs to one worker.
type Reservation struct {
	Budget *Budget
	size   int64
}

// Resize makes the reservation size bytes in all.
func (r *Reservation) Resize(size int64) error {
	if size == r.size {
		return nil
	}
	if err := r.Budget.Reserve(size - r.size); err != nil {
		return err
	}
	r.size = size
	return nil
}

// Force is Resize for the small buffers that spilling itself needs, which are taken even from a full budget.
func (r *Reservation) Force(size int64) {
	r.Budget.Release(r.size - size)
	r.size = size
}

// Insist is Resize for buffers that an operator cannot do without. It fails only if they would not fit with the rest
// of the budget empty, since those who hold that can spill, and do when they find no room.
func (r *Reservation) Insist(size int64) error {
	if r.Budget.Used()+size-r.size > r.Budget.Limit() {
		return r.Resize(size)
	}
	r.Force(size)
	return nil
}

// Size is the bytes that the reservation holds.
func (r *Reservation) Size() int64 { return r.size }

// Release gives the reservation back. It is safe twice.
func (r *Reservation) Release() {
	r.Budget.Release(r.size)
	r.size = 0
}
