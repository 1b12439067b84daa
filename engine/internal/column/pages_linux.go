package column

import (
	"syscall"
	"unsafe"
)

// preferHugePages asks the kernel to back the whole huge pages within some memory as such. A large array then takes
// far fewer faults to fill, and random reads of it far fewer address translations.
func preferHugePages(start unsafe.Pointer, size uintptr) {
	skip := -uintptr(start) % hugePage
	_ = syscall.Madvise(unsafe.Slice((*byte)(unsafe.Add(start, skip)), (size-skip)/hugePage*hugePage), syscall.MADV_HUGEPAGE) // only advice
}
