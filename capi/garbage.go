package main

import (
	"runtime/debug"
	"runtime/metrics"
)

// muchGarbage is the allocation, in bytes, beside which a collection takes no time to speak of.
const muchGarbage = 32 << 20

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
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
