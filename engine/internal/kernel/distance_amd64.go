package kernel

import "golang.org/x/sys/cpu"

var hasSIMDSums = cpu.X86.HasAVX2 && cpu.X86.HasFMA
