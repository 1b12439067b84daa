package store

import "grism/engine/internal/column"

// sparing reports whether so few rows are wanted of a segment in a file, not yet checked whole, that it is cheaper
// to check only their bytes.
func (s *segment) sparing(rows int) bool {
	const rowCost = 256 << 10 // bytes: a row lies in a few checksummed blocks
	return s.values.peek != nil && !s.values.ready.Load() && int64(rows)*rowCost < s.values.part.Size()
}

// gatherSparingly copies rows one by one.
func (p *Property) gatherSparingly(dst *column.Vector, rows []uint32) error {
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
		if !s.sparing(len(rows)) {
			values, err = s.values.get()
		} else if values, file, err = s.values.peek(); err == nil {
			err = checkRows(file, values, i, i+1)
		}
		if err != nil {
			return err
		}
		dst.Append(values.Slice(i, i+1))
	}
	return nil
}

// checkRows checks every byte that rows lo to hi of an unchecked vector are made of, each before it is followed.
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
			if code := int(v.Codes[lo]); !v.IsNull(lo) {
				err = checkRows(file, v.Dict, code, code+1)
			}
		}
		return err
	case hasOffsets(v.Type):
		if !check(bytesOf(v.Offsets[lo : hi+1])) {
			return err
		}
		if lo, hi = int(v.Offsets[lo]), int(v.Offsets[hi]); v.Type.IsBytes() {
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

// probe fills in the rows of the keys that a key's segment holds. Keys that count up are found from the manifest
// alone, without a read of the file.
func (s *segment) probe(rows []uint32, keys *keyColumn) error {
	if part := s.keys.part; part != nil && part.Size() == 0 && len(part.Numbers) == 1 && keys.words != nil {
		probeCounted(rows, keys.words, part.Numbers[0], uint64(s.rows), s.first)
		return nil
	}
	table, err := s.keys.get()
	if err == nil {
		table.probe(rows, keys, s.first)
	}
	return err
}
