package column

// Batch is some rows of several columns. It may have rows and no columns.
type Batch struct {
	Len     int
	Columns []*Vector
}

// NewBatch makes a batch of zero vectors, to be filled and reused.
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

// Append copies the rows of src, whose columns begin with as many as b has, to the end of b.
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

// Take makes b hold the given rows of src, which has as many columns.
func (b *Batch) Take(src *Batch, rows []uint32) {
	b.Len = len(rows)
	for i, v := range b.Columns {
		v.Take(src.Columns[i], rows)
	}
}

// View makes b show rows lo to hi of src, which has as many columns.
func (b *Batch) View(src *Batch, lo, hi int) {
	b.Len = hi - lo
	for i, v := range b.Columns {
		v.View(src.Columns[i], lo, hi)
	}
}

// Clone copies b, to keep it beyond the next call of its producer.
func (b *Batch) Clone() *Batch {
	clone := &Batch{Len: b.Len, Columns: make([]*Vector, len(b.Columns))}
	for i, v := range b.Columns {
		clone.Columns[i] = v.Clone()
	}
	return clone
}

// Size is the bytes that the batch's rows take.
func (b *Batch) Size() (size int64) {
	for _, v := range b.Columns {
		size += v.Size()
	}
	return size
}
