package memory

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

// An example. A query with a limit of 600 MB runs beside a graph that takes 4,000 MB of heap. Go's default would not
// collect until the heap reached 8,000 MB. The pacer collects at 4,400 MB: the base plus two thirds of the limit. If
// 4,350 MB are still live after that, it next collects at 4,450 MB: the live size plus a slack of a sixth of the limit.

const (
	// minSlack is the minimum heap growth between two collections.
	minSlack = 8 << 20
	// slowScanBytes is the amount of pointer-bearing heap above which a collection is slow. Columns hold no pointers,
	// but a Go host's own data may. The pacer then waits as long as the last collection took before it checks again, so
	// that collecting takes at most half of the time.
	slowScanBytes = 64 << 20
)

var (
	epoch = time.Now()
	// collecting is held during a collection. Every worker that is due for a check blocks on it, since workers would
	// otherwise allocate faster than the collector frees.
	collecting   sync.Mutex
	activePacers atomic.Int64
)

// Pacer triggers garbage collections to keep a query's heap growth within its memory limit. By default Go lets the heap
// double first, which with a large graph in memory is many times the limit. It changes no process-wide setting, and is
// safe for concurrent use.
type Pacer struct {
	limit, slack int64
	interval     time.Duration
	// due is the time of the next check, in nanoseconds since epoch.
	due atomic.Int64

	// base estimates the heap without this query. A collection starts when heapStats.objects exceeds trigger.
	base    heapStats
	trigger int64
}

// NewPacer starts pacing a query, whose limit comes from Budget.Limit. The caller must call Stop.
func NewPacer(limit int64) *Pacer {
	p := &Pacer{limit: min(limit, 1<<50)}
	p.slack = max(p.limit/6, minSlack)
	p.interval = time.Duration(p.slack / 64) // workers allocate a few bytes a nanosecond
	p.due.Store(int64(time.Since(epoch) + p.interval))
	activePacers.Add(1)
	return p
}

// Stop ends the pacing. Call it once.
func (p *Pacer) Stop() { activePacers.Add(-1) }

// Idle reports whether no query is running in the process.
func Idle() bool { return activePacers.Load() == 0 }

// Reclaim is called after dropping so many bytes. If they are many, it returns them to the system at once, so that what is
// allocated next does not come on top of them.
func Reclaim(bytes int64) {
	const many = 16 << 20
	if bytes >= many {
		debug.FreeOSMemory()
	}
}

// Step checks the heap if a check is due, and collects garbage if needed. It is cheap enough to call for every batch.
func (p *Pacer) Step() {
	if int64(time.Since(epoch)) >= p.due.Load() {
		p.checkHeap()
	}
}

func (p *Pacer) checkHeap() {
	collecting.Lock()
	defer collecting.Unlock()
	began := time.Since(epoch)
	if int64(began) < p.due.Load() {
		return
	}
	now := readHeap()
	if p.trigger == 0 {
		p.resetTrigger(now)
	} else if now.objects > p.trigger {
		p.collect(now)
	}
	ended, pause := time.Since(epoch), p.interval
	if now.scannable > slowScanBytes {
		pause = max(pause, ended-began)
	}
	p.due.Store(int64(ended + pause))
}

func (p *Pacer) collect(now heapStats) {
	// Fragmented free pages stay resident until they are returned to the operating system.
	if now.resident > max(p.base.resident+p.limit/8*7, p.base.resident+now.objects-p.base.objects+p.slack) {
		debug.FreeOSMemory()
	} else {
		runtime.GC()
	}
	p.resetTrigger(readHeap())
}

// resetTrigger sets the heap size for the next collection: the base plus two thirds of the limit, or the current size
// plus slack if that is larger.
func (p *Pacer) resetTrigger(now heapStats) {
	if p.trigger == 0 {
		p.base = now
	}
	p.base.objects = min(p.base.objects, now.objects)
	p.trigger = max(p.base.objects+p.limit/3*2, now.objects+p.slack)
}

// heapStats holds three sizes in bytes: the heap's objects, including garbage; the memory that Go holds from the
// operating system; and the part of the heap that the collector must scan for pointers.
type heapStats struct{ objects, resident, scannable int64 }

func readHeap() heapStats {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
		{Name: "/gc/scan/heap:bytes"},
	}
	metrics.Read(samples)
	value := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return heapStats{value(0), value(1) - value(2), value(3)}
}
