package main

import (
	"runtime"
	"runtime/debug"
	gauges "runtime/metrics"
	"sync/atomic"
	"time"

	"grism/engine"
)

// muchGarbage is the allocation, in bytes, beside which a collection takes no time to speak of.
const muchGarbage = 32 << 20

func allocated() uint64 {
	sample := []gauges.Sample{{Name: "/gc/heap/allocs:bytes"}}
	gauges.Read(sample)
	return sample[0].Value.Uint64()
}

// returnGarbage gives a function that hands free memory back to the system, if much has been allocated meanwhile.
// The host may not call again for hours, and Go would keep it for minutes.
func returnGarbage() func() {
	before := allocated()
	return func() {
		if allocated()-before > muchGarbage {
			debug.FreeOSMemory()
		}
	}
}

// tidying is the state of returnGarbageSoon.
var tidying struct {
	// asked says that a query began since the last look, and due that another look will come.
	asked, due atomic.Bool
	returned   atomic.Uint64 // what had been allocated when memory last went back
}

// returnGarbageSoon hands free memory back once queries have paused, so that those in a row reuse each other's pages.
func returnGarbageSoon() {
	if tidying.asked.Store(true); tidying.due.CompareAndSwap(false, true) {
		time.AfterFunc(poolIdle/2, tidy)
	}
}

func tidy() {
	if tidying.asked.Swap(!engine.Idle()) || !engine.Idle() {
		time.AfterFunc(poolIdle/2, tidy)
		return
	}
	if now := allocated(); now-tidying.returned.Load() > muchGarbage {
		tidying.returned.Store(now)
		runtime.GC() // a sync.Pool is emptied by the second collection
		debug.FreeOSMemory()
	}
	if tidying.due.Store(false); tidying.asked.Load() {
		returnGarbageSoon()
	}
}
