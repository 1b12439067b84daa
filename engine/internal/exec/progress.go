package exec

// tracked pairs a source with its morsels.
type tracked struct {
	source  *Context
	morsels *Morsels
}

// Track registers a source's morsels, from which Done measures its progress.
func (c *Context) Track(m *Morsels) *Morsels {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tracked = append(c.tracked, tracked{c, m})
	return m
}

// Done returns the fraction of a source's morsels that workers have finished, from 0 to 1. It is safe from any goroutine.
func (r *Run) Done(source Node) float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range r.tracked {
		for c := t.source; c != nil; c = c.parent { // a source may be made of other nodes
			if c.node != source {
				continue
			}
			all := t.morsels.Count()
			if all == 0 {
				return 1
			}
			// Each worker is still working on the last morsel that it took.
			done := int(t.morsels.next.Load()) - min(all, r.Settings.Parallelism)
			return float64(min(max(done, 0), all)) / float64(all)
		}
	}
	return 0
}
