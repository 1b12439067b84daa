package store

import "grism/engine/internal/column"

// The first full read of a stored segment verifies the checksums of all its blocks. That would make a lookup of one row
// in a 1 GB column read the whole gigabyte, so a read of few rows verifies only the blocks that they lie in.

// prefersPointReads reports whether verifying just the given number of rows is cheaper than verifying the whole
// segment. It is false if the segment is in memory or already verified.
func (s *segment) prefersPointReads(rows int) bool {
	const rowCost = 256 << 10 // bytes verified per row: about one checksum block
	return s.values.unchecked != nil && !s.values.ready.Load() && int64(rows)*rowCost < s.values.blob.Size()
}

// gatherPointReads is gatherStored for few rows. It copies them one at a time.
func (p *Property) gatherPointReads(dst *column.Vector, rows []uint32) error {
	dst.Reset(p.Type, 0)
	for _, row := range rows {
		at := p.locate(row)
		if at < 0 {
			dst.AppendNulls(1)
			continue
		}
		var (
			s      = &p.segments[at]
			i      = int(row - s.first)
			values *column.Vector
			file   File
			err    error
		)
		if !s.prefersPointReads(len(rows)) {
			values, err = s.values.get()
		} else if values, file, err = s.values.unchecked(); err == nil {
			err = checkRows(file, values, i, i+1)
		}
		if err != nil {
			return err
		}
		dst.Append(values.Slice(i, i+1))
	}
	return nil
}

// checkRows verifies the checksums of all the bytes behind rows lo to hi of an unverified vector. It verifies offsets
// and codes before it follows them.
func checkRows(file File, v *column.Vector, lo, hi int) (err error) {
	check := func(view []byte) bool {
		if err == nil {
			err = file.Check(view)
		}
		return err == nil
	}
	if lo == hi || (v.Nulls != nil && !check(bytesOf(v.Nulls[lo:hi]))) {
		return err
	}
	switch width := v.Type.Width(); {
	case width > 0:
		check(v.Data[lo*width : hi*width])
		return err
	case v.Dict != nil:
		for check(bytesOf(v.Codes[lo:hi])); lo < hi && err == nil; lo++ {
			code := int(v.Codes[lo])
			if !v.IsNull(lo) {
				err = checkRows(file, v.Dict, code, code+1)
			}
		}
		return err
	case hasOffsets(v.Type):
		if !check(bytesOf(v.Offsets[lo : hi+1])) {
			return err
		}
		lo, hi = int(v.Offsets[lo]), int(v.Offsets[hi])
		if v.Type.IsBytes() {
			check(v.Data[lo:hi])
		}
	case v.Type.Kind == column.FixedList:
		lo, hi = lo*v.Type.Size, hi*v.Type.Size
	}
	for i := 0; i < len(v.Children) && err == nil; i++ {
		err = checkRows(file, v.Children[i], lo, hi)
	}
	return err
}

// probe sets rows[i] for each key that this segment of a key property has. Consecutive keys are resolved from the
// manifest alone, without reading the file.
func (s *segment) probe(rows []uint32, keys *keyColumn) error {
	if blob := s.keys.blob; blob != nil && blob.Size() == 0 && len(blob.Numbers) == 1 && keys.words != nil {
		probeConsecutive(rows, keys.words, blob.Numbers[0], uint64(s.rows), s.first)
		return nil
	}
	table, err := s.keys.get()
	if err == nil {
		table.probe(rows, keys, s.first)
	}
	return err
}
