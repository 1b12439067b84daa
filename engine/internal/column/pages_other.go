//go:build !linux

package column

import "unsafe"

func preferHugePages(unsafe.Pointer, uintptr) {}
