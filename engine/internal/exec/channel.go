package exec

// Channel names a value that one node of a plan leaves for others that start later. The value is kept by each run,
// and the Channel's address is its identity.
type Channel[T any] struct {
	// Name describes the value in EXPLAIN.
	Name string
}

// Publish leaves a value, which must not change afterwards.
func (c *Channel[T]) Publish(r *Run, value *T) { r.published.Store(c, value) }

// Read gives the value, or nil if none was left.
func (c *Channel[T]) Read(r *Run) *T {
	stored, _ := r.published.Load(c)
	value, _ := stored.(*T)
	return value
}
