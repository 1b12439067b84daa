package physical

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/scan"
)

// files merges a scan of files, the filter above it, and the runtime filters of both into one operator. It returns nil
// for any other tree.
func (p *planner) files(tree bound.Plan, need []*bound.Column) exec.Node {
	node, below := &scan.Files{Probes: p.probes[tree]}, tree
	if filter, ok := tree.(*bound.Filter); ok && !p.options.KeepFilters {
		below = filter.Input
		node.Conditions, node.Probes = filter.Conditions, append(node.Probes, p.probes[below]...)
	}
	node.Scan, _ = below.(*bound.FileScan)
	if node.Scan == nil {
		return nil
	}
	const openCost = 100_000 // in row operations, and high enough that no file is read on the calling thread
	p.Work += openCost + *below.Estimate()
	node.Output = p.keep(need, node.Scan.Out)
	return node
}
