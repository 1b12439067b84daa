package order

import "grism/engine/internal/column"

const (
	// vectorBytes is a Vector's own fields, which count when batches are small.
	vectorBytes = 200
	// ownDictionary is the most that is counted for a dictionary that a pile may be alone in keeping: the size at
	// which Parquet writers give one up. A larger one is taken to be a stored column.
	ownDictionary = 1 << 20
)

// extent is the size of one column of a pile.
type extent struct {
	// bytes is its size as it is, and flat about its size when it is written out.
	bytes, flat int64
	// dict codes the latest chunk. If chunks differ in that, the column is mixed, and its sort writes it out.
	dict  *column.Vector
	mixed bool
}

// measure counts a chunk that is about to be added.
func (p *pile) measure(c chunk) {
	if p.columns == nil {
		p.columns = make([]extent, len(c.Columns))
	}
	p.bytes += vectorBytes
	for i, v := range c.Columns {
		e, size := &p.columns[i], v.Size()
		if p.rows > 0 && e.dict != v.Dict {
			if e.mixed = true; e.dict != nil {
				p.bytes += min(e.dict.Size(), ownDictionary)
			}
		}
		e.bytes, e.flat, e.dict = e.bytes+size, e.flat+flatSize(v), v.Dict
		p.bytes += size + vectorBytes
	}
}

// need estimates the most memory that the pile takes until it is sorted. Its keys' scratch is dropped before its
// columns are joined.
func (p *pile) need() int64 {
	if p.rows == 0 {
		return 0
	}
	rows := int64(p.rows)
	joined, scratch := 8*rows, 16*rows
	for _, e := range p.columns {
		joined += e.joined()
	}
	for _, k := range p.keys {
		if scratch += 8 * rows; p.chunks[0].Columns[k.at].Type.Width() == 0 {
			scratch += p.columns[k.at].joined() + 21*rows // see rank
		}
	}
	return p.bytes + max(joined, scratch)
}

func (e extent) joined() int64 {
	if e.mixed {
		return e.flat
	}
	return e.bytes
}

// flatSize is about the size of a vector when it is written out. A coded one is judged by a few of its rows.
func flatSize(v *column.Vector) int64 {
	if v.Dict == nil || v.Len == 0 {
		return v.Size()
	}
	const samples = 16
	var size, seen int64
	var value column.Vector
	for i := 0; i < v.Len; i += v.Len/samples + 1 {
		if seen++; v.IsNull(i) {
			size += 9
		} else {
			value.View(v.Dict, int(v.Codes[i]), int(v.Codes[i])+1)
			size += value.Size()
		}
	}
	return size * int64(v.Len) / seen
}

// roomFor makes an empty vector that will seldom have to grow as text is appended to it from the parts.
func roomFor(t *column.Type, parts []*column.Vector) *column.Vector {
	all := column.New(t, 0)
	if t.IsBytes() && len(parts) > 0 {
		var rows, bytes int64
		for _, v := range parts {
			rows, bytes = rows+int64(v.Len), bytes+max(flatSize(v)-8*int64(v.Len), 0)
		}
		all.Offsets, all.Data = make([]int64, 1, rows+1), make([]byte, 0, bytes+bytes/16+64)
	}
	return all
}
