package physical

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/scan"
)

// files makes one operator of a scan of files, the filter above it, and the sieves of both. It gives nil for any
// other tree.
func (p *planner) files(tree bound.Plan, need []*bound.Column) exec.Node {
	node, below := &scan.Files{Probes: p.sieves[tree]}, tree
	if filter, ok := tree.(*bound.Filter); ok && !p.options.KeepFilters {
		below = filter.Input
		node.Conditions, node.Probes = filter.Conditions, append(node.Probes, p.sieves[below]...)
	}
	if node.Scan, _ = below.(*bound.FileScan); node.Scan == nil {
		return nil
	}
	const openCost = 100_000 // in row operations: no file is read on the calling thread
	p.Work += openCost + *below.Estimate()
	node.Output = p.keep(need, node.Scan.Out)
	return node
}
