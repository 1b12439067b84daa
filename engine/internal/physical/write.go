package physical

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/operator/sink"
)

func (p *planner) fileWrite(t *bound.FileWrite, input exec.Node) exec.Node {
	const (
		maxBuffer = 64 << 20  // holds a whole row group of a few dozen columns
		partBytes = 256 << 20 // within what the usual engines advise for a file
		share     = 4         // the rest of the memory limit is for the query
	)
	write := &sink.Write{Input: input, Spec: t, FS: publish.OS{}, Buffer: maxBuffer, PartBytes: partBytes}
	if p.options.MemoryLimit > 0 {
		write.Buffer = min(maxBuffer, p.options.MemoryLimit/share)
	}
	return write
}
