package column

// Batch is a set of columns with Len rows each. It may have rows but no columns.
type Batch struct {
	Len     int
	Columns []*Vector
}

// NewBatch returns a batch of zero-valued vectors, which have no type yet, to be filled and reused.
func NewBatch(columns int) *Batch {
	vectors := make([]Vector, columns)
	b := &Batch{Columns: make([]*Vector, columns)}
	for i := range vectors {
		b.Columns[i] = &vectors[i]
	}
	return b
}

// EmptyBatch makes a batch of no rows, to be appended to.
func EmptyBatch(types []*Type) *Batch {
	b := NewBatch(len(types))
	for i, t := range types {
		b.Columns[i].Reset(t, 0)
	}
	return b
}

// Append copies the rows of src to the end of b. Any columns of src beyond b's are ignored.
func (b *Batch) Append(src *Batch) {
	for i, v := range b.Columns {
		v.Append(src.Columns[i])
	}
	b.Len += src.Len
}

// AppendRows is Append for the given rows of src.
func (b *Batch) AppendRows(src *Batch, rows []uint32) {
	for i, v := range b.Columns {
		v.AppendRows(src.Columns[i], rows)
	}
	b.Len += len(rows)
}

// Take replaces b's rows with copies of the given rows of src, which has the same number of columns.
func (b *Batch) Take(src *Batch, rows []uint32) {
	b.Len = len(rows)
	for i, v := range b.Columns {
		v.Take(src.Columns[i], rows)
	}
}

// View makes b share rows lo to hi of src, without a copy. src has the same number of columns.
func (b *Batch) View(src *Batch, lo, hi int) {
	b.Len = hi - lo
	for i, v := range b.Columns {
		v.View(src.Columns[i], lo, hi)
	}
}

// Clone returns a copy of b that stays valid after b's producer reuses its memory.
func (b *Batch) Clone() *Batch {
	clone := &Batch{Len: b.Len, Columns: make([]*Vector, len(b.Columns))}
	for i, v := range b.Columns {
		clone.Columns[i] = v.Clone()
	}
	return clone
}

// Size returns the bytes that the batch's rows take, not counting dictionaries.
func (b *Batch) Size() (size int64) {
	for _, v := range b.Columns {
		size += v.Size()
	}
	return size
}
