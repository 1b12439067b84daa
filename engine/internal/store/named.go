package store

// Named returns the labels with the given names, skipping names that do not exist.
func (s *Snapshot) Named(names []string) []*Label {
	labels := make([]*Label, 0, len(names))
	for _, name := range names {
		if label := s.Label(name); label != nil {
			labels = append(labels, label)
		}
	}
	return labels
}
