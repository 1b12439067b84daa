package parquet

import (
	"encoding/binary"
	"math"
	"strings"

	"grism/engine/internal/column"
	"grism/engine/internal/format"
	"grism/engine/internal/kernel"
)

// The members of the ColumnOrder union.
const orderOfType, orderTotal = 1, 2

// statistics holds the statistics of a column chunk. A count that the file omits is -1, and an omitted bound is nil.
type statistics struct {
	min, max, legacyMin, legacyMax []byte
	nulls, nans                    int64
}

func parseStatistics(data []byte) statistics {
	s, t := statistics{nulls: -1, nans: -1}, thrift{data: data, kind: thriftStruct}
	for id := range t.fields {
		switch id {
		case 1:
			s.legacyMax = t.bytes()
		case 2:
			s.legacyMin = t.bytes()
		case 3:
			s.nulls = t.int()
		case 5:
			s.max = t.bytes()
		case 6:
			s.min = t.bytes()
		case 9:
			s.nans = t.int()
		}
	}
	if t.failed {
		return statistics{nulls: -1, nans: -1}
	}
	return s
}

// Bounds implements format.Piece.
func (g *rowGroup) Bounds(field int) format.Bounds {
	n := g.columns[field]
	if n.children != nil || n.unsupported != nil || n.typ.Kind == column.Null {
		return format.Bounds{}
	}
	s := parseStatistics(g.chunks[n.firstLeaf].statistics)
	b := format.Bounds{NoNulls: n.definition == 0 || s.nulls == 0, AllNulls: n.definition > 0 && s.nulls == g.rows}
	low, high := g.trustedBounds(n, s)
	b.Min, b.Max = decodeBound(n, low), decodeBound(n, high)
	if b.Min == nil || b.Max == nil || kernel.CompareRows(b.Min, 0, b.Max, 0) > 0 || isNaN(b.Max) {
		b.Min, b.Max = nil, nil
	}
	if n.typ.IsFloat() && s.nans != 0 {
		b.Max = nil // writers ignore NaN, which the engine sorts above all numbers
	}
	return b
}

// trustedBounds returns the stored minimum and maximum if the writer computed them in the sort order of the column's
// type, and otherwise nil.
func (s *source) trustedBounds(n *node, stats statistics) (low, high []byte) {
	var order int64
	if len(s.orders) == len(s.leaves) {
		order = s.orders[n.firstLeaf]
	}
	switch {
	case n.physical == physicalInt96:
	case n.physical >= physicalBytes && n.typ.Kind == column.Decimal && strings.HasPrefix(s.writer, "parquet-cpp version"):
		// That writer compared such decimals wrongly until it took the name parquet-cpp-arrow.
	case stats.min != nil && (order == orderOfType || (order == orderTotal && n.typ.IsFloat())):
		return stats.min, stats.max
	case n.physical < physicalBytes && !n.typ.IsUnsigned() && stats.min != nil && order == 0:
		return stats.min, stats.max // signed numbers have only ever had one order
	case n.physical < physicalBytes && !n.typ.IsUnsigned():
		return stats.legacyMin, stats.legacyMax
	}
	return nil, nil
}

// decodeBound decodes a minimum or maximum. It returns nil if the bytes are not a valid value, such as text truncated
// within a character.
func decodeBound(n *node, value []byte) *column.Vector {
	if value == nil || (n.width > 0 && len(value) != n.width) {
		return nil
	}
	var plain []byte
	if n.width == 0 {
		plain = binary.LittleEndian.AppendUint32(plain, uint32(len(value)))
	} else if n.physical == physicalBool && value[0] > 1 {
		return nil
	}
	var v plainValues
	if v.decode(n, append(plain, value...), 1) != nil {
		return nil
	}
	return v.Clone()
}

func isNaN(v *column.Vector) bool {
	number, ok := v.Value(0).(float64)
	return ok && math.IsNaN(number)
}
