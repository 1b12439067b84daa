package exec

// Channel names a value that one node of a plan publishes for others that start later. The value is kept by each run,
// and the Channel's address is its identity.
type Channel[T any] struct {
	// Name describes the value in EXPLAIN.
	Name string
}

// Publish stores a value, which must not change afterwards.
func (c *Channel[T]) Publish(r *Run, value *T) { r.published.Store(c, value) }

// Read returns the value, or nil if none was published.
func (c *Channel[T]) Read(r *Run) *T {
	stored, _ := r.published.Load(c)
	value, _ := stored.(*T)
	return value
}
