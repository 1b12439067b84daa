package physical

import "grism/engine/internal/exec"

// Progress estimates how much of a run is done, from 0 to 1: the fraction of its sources' estimated rows that has been read.
func (p *Plan) Progress(run *exec.Run) float64 {
	var done, all float64
	for _, e := range p.estimates {
		if len(e.node.Info().Inputs) == 0 {
			done, all = done+e.rows*run.Done(e.node), all+e.rows
		}
	}
	return done / max(all, 1)
}
