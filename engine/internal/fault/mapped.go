package fault

import (
	"runtime/debug"
	"sync"
	"unsafe"
)

// mapped holds the files that are mapped into memory, by their first byte.
var mapped sync.Map

type mapping struct {
	path string
	size uintptr
}

// Mapped notes that data shows a file, so that Recover can name it if a read fails. Call forget before unmapping it.
func Mapped(data []byte, path string) (forget func()) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(data)))
	mapped.Store(start, mapping{path, uintptr(len(data))})
	return func() { mapped.Delete(start) }
}

// Guard is Recover for a goroutine that may read mapped files: one that has been cut short then gives a Storage
// error, where it would end the process. Use it as
//
//	defer fault.Guard()(&err)
func Guard() func(err *error) {
	if debug.SetPanicOnFault(true) {
		return Recover
	}
	return func(err *error) {
		debug.SetPanicOnFault(false)
		if r := recover(); r != nil {
			*err = recovered(r)
		}
	}
}

func recovered(r any) (err error) {
	if access, ok := r.(interface{ Addr() uintptr }); ok {
		mapped.Range(func(start, value any) bool {
			if m := value.(mapping); access.Addr()-start.(uintptr) < m.size {
				err = New(Storage, "cannot read %s: it was cut short while in use, or its disk failed", m.path)
			}
			return err == nil
		})
	}
	if err == nil {
		err = New(Internal, "internal error: %v\n%s", r, debug.Stack())
	}
	return err
}
