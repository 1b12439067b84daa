package memory

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// leastSlack is the least growth that is worth a collection.
	leastSlack = 8 << 20
	// manyPointers is the bytes to scan from which a collection is slow. Columns hold none, but a host's heap may: it is
	// then left alone for as long again, so that collecting takes at most half of its time.
	manyPointers = 64 << 20
)

var (
	epoch = time.Now()
	// collecting stops every paced worker during a collection, since they would allocate faster than it frees.
	collecting sync.Mutex
	pacers     atomic.Int64
)

// Pacer collects garbage in step with a query's limit. Go alone lets the heap double first, which beside a large
// graph is many times the limit. It changes no setting of the process, and is safe to share between workers.
type Pacer struct {
	limit, slack int64
	interval     time.Duration
	due          atomic.Int64 // since epoch

	// base is the heap without the query, and trigger the size of its objects that starts a collection.
	base    heap
	trigger int64
}

// NewPacer starts to pace a query, which must call Stop. The limit is as Budget.Limit gives it.
func NewPacer(limit int64) *Pacer {
	p := &Pacer{limit: min(limit, 1<<50)}
	p.slack = max(p.limit/6, leastSlack)
	p.interval = time.Duration(p.slack / 64) // workers allocate a few bytes a nanosecond
	p.due.Store(int64(time.Since(epoch) + p.interval))
	pacers.Add(1)
	return p
}

// Stop ends the pacing. Call it once.
func (p *Pacer) Stop() { pacers.Add(-1) }

// Idle reports whether no query is running in the process.
func Idle() bool { return pacers.Load() == 0 }

// Step collects garbage if it is time. It is cheap enough to call for every batch.
func (p *Pacer) Step() {
	if int64(time.Since(epoch)) >= p.due.Load() {
		p.look()
	}
}

func (p *Pacer) look() {
	collecting.Lock()
	defer collecting.Unlock()
	began := time.Since(epoch)
	if int64(began) < p.due.Load() {
		return
	}
	now := readHeap()
	if p.trigger == 0 {
		p.rebase(now)
	} else if now.objects > p.trigger {
		p.collect(now)
	}
	ended, pause := time.Since(epoch), p.interval
	if now.pointers > manyPointers {
		pause = max(pause, ended-began)
	}
	p.due.Store(int64(ended + pause))
}

func (p *Pacer) collect(now heap) {
	// Free pages that are too scattered to be used again stay resident, until they are handed back.
	if now.resident > max(p.base.resident+p.limit/8*7, p.base.resident+now.objects-p.base.objects+p.slack) {
		debug.FreeOSMemory()
	} else {
		runtime.GC()
	}
	p.rebase(readHeap())
}

// rebase lets the heap grow to most of the limit, or by slack where it is that large already.
func (p *Pacer) rebase(now heap) {
	if p.trigger == 0 {
		p.base = now
	}
	p.base.objects = min(p.base.objects, now.objects)
	p.trigger = max(p.base.objects+p.limit/3*2, now.objects+p.slack)
}

// heap is the bytes of Go's objects, garbage included; those that Go has from the system; and those that it must scan.
type heap struct{ objects, resident, pointers int64 }

func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
		{Name: "/gc/scan/heap:bytes"},
	}
	metrics.Read(samples)
	value := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return heap{value(0), value(1) - value(2), value(3)}
}
