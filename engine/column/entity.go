package column

// Rows gives an Entity vector's values with None for each null, in scratch if it has any.
func (v *Vector) Rows(scratch *[]uint32) []uint32 {
	values := Values[uint32](v)
	if v.Nulls == nil {
		return values
	}
	rows := Resize(*scratch, v.Len)
	*scratch = rows
	nulls := v.Nulls[:len(values)]
	for i, value := range values {
		if nulls[i] {
			value = None
		}
		rows[i] = value
	}
	return rows
}

// NullWhereNone makes v, which has no nulls, null wherever rows is None.
func (v *Vector) NullWhereNone(rows []uint32) {
	for first, row := range rows {
		if row == None {
			nulls := v.MakeNulls()[first:len(rows)]
			for i, row := range rows[first:] {
				nulls[i] = row == None
			}
			return
		}
	}
}

// Count makes v the entities first, first+1 and so on.
func (v *Vector) Count(t *Type, first uint32, n int) {
	v.Reset(t, n)
	values := Values[uint32](v)
	for i := range values {
		values[i] = first + uint32(i)
	}
	v.Consecutive = t.Kind == Entity
}
