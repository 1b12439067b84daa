package physical

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/operator/sink"
)

// EndInWrite sends the plan's rows to files, in place of the caller. A memoryLimit of 0 is none.
func (p *Plan) EndInWrite(spec *bound.Write, memoryLimit int64) {
	const (
		mostBuffer = 64 << 20  // holds a whole row group of a few dozen columns
		partBytes  = 256 << 20 // within what the usual engines advise for a file
		share      = 4         // the rest of the limit is for the query
	)
	write := &sink.Write{Input: p.Root.Info().Inputs[0], Spec: spec, FS: publish.OS{}, Buffer: mostBuffer, PartBytes: partBytes}
	if memoryLimit > 0 {
		write.Buffer = min(mostBuffer, memoryLimit/share)
	}
	p.Root, p.estimates = write, append(p.estimates, estimate{write, 1})
}
