package parquet

import (
	"fmt"

	"grism/engine/internal/column"
)

// The physical types.
const (
	storedBool = iota
	storedInt32
	storedInt64
	storedInt96
	storedFloat
	storedDouble
	storedBytes
	storedFixed
)

// The members of the LogicalType union that change how a column is read.
const (
	meansString    = 1
	meansMap       = 2
	meansList      = 3
	meansDecimal   = 5
	meansDate      = 6
	meansTime      = 7
	meansTimestamp = 8
	meansInteger   = 10
	meansNull      = 11
	meansJSON      = 12
	meansFloat16   = 15
)

// annotation says what a physical type's values mean.
type annotation struct {
	meaning, precision, scale, bits int64
	unit                            column.Unit
	utc, signed                     bool
}

// legacyAnnotations is indexed by ConvertedType.
var legacyAnnotations = map[int64]annotation{
	0: {meaning: meansString}, 1: {meaning: meansMap}, 2: {meaning: meansMap}, 3: {meaning: meansList},
	5: {meaning: meansDecimal}, 6: {meaning: meansDate}, 19: {meaning: meansJSON},
	7: {meaning: meansTime, unit: column.Milli}, 8: {meaning: meansTime, unit: column.Micro},
	9: {meaning: meansTimestamp, unit: column.Milli, utc: true}, 10: {meaning: meansTimestamp, unit: column.Micro, utc: true},
	11: {meaning: meansInteger, bits: 8}, 15: {meaning: meansInteger, bits: 8, signed: true},
	12: {meaning: meansInteger, bits: 16}, 16: {meaning: meansInteger, bits: 16, signed: true},
	13: {meaning: meansInteger, bits: 32}, 17: {meaning: meansInteger, bits: 32, signed: true},
	14: {meaning: meansInteger, bits: 64}, 18: {meaning: meansInteger, bits: 64, signed: true},
}

func parseAnnotation(t *thrift) (a annotation) {
	for a.meaning = range t.fields {
		for id := range t.fields {
			switch timed := a.meaning == meansTime || a.meaning == meansTimestamp; {
			case a.meaning == meansDecimal && id == 1:
				a.scale = t.int()
			case a.meaning == meansDecimal && id == 2:
				a.precision = t.int()
			case a.meaning == meansInteger && id == 1:
				a.bits = t.int()
			case a.meaning == meansInteger && id == 2:
				a.signed = t.bool()
			case timed && id == 1:
				a.utc = t.bool()
			case timed && id == 2:
				a.unit = column.Unit(t.member()) // both count milli, micro and nano from 1
			}
		}
	}
	return a
}

var (
	storedKinds  = [...]column.Kind{column.Bool, column.Int32, column.Int64, column.Timestamp, column.Float32, column.Float64, column.Binary, column.FixedBinary}
	storedWidths = [...]int{1, 4, 8, 12, 4, 8, 0, 0}
	integerKinds = map[int64][2]column.Kind{
		8: {column.Uint8, column.Int8}, 16: {column.Uint16, column.Int16}, 32: {column.Uint32, column.Int32}, 64: {column.Uint64, column.Int64},
	}
)

// leafType gives a leaf's type. An annotation that is unknown or does not suit the physical type is ignored. With an
// error comes the type under which to list a column that cannot be read.
func (e *element) leafType() (*column.Type, error) {
	timed := e.unit >= column.Milli && e.unit <= column.Nano
	integer, bytes := e.physical == storedInt32 || e.physical == storedInt64, e.physical >= storedBytes
	switch {
	case e.meaning == meansNull:
		return column.Of(column.Null), nil
	case (e.meaning == meansString || e.meaning == meansJSON) && e.physical == storedBytes:
		return column.Of(column.String), nil
	case e.meaning == meansDecimal && (integer || bytes):
		if e.precision < 1 || e.precision > column.MaxDigits || e.scale < 0 || e.scale > e.precision {
			return column.Of(column.Binary), fmt.Errorf("decimal(%d, %d) is not supported: a decimal has 1 to %d digits", e.precision, e.scale, column.MaxDigits)
		}
		return column.DecimalOf(int(e.precision), int(e.scale)), nil
	case e.meaning == meansDate && e.physical == storedInt32:
		return column.Of(column.Date), nil
	case e.meaning == meansTime && timed && integer && (e.physical == storedInt32) == (e.unit == column.Milli):
		return &column.Type{Kind: column.Time, Unit: e.unit}, nil
	case e.meaning == meansTimestamp && timed && e.physical == storedInt64:
		t := &column.Type{Kind: column.Timestamp, Unit: e.unit}
		if e.utc {
			t.Zone = "UTC"
		}
		return t, nil
	case e.meaning == meansInteger && integer && (e.physical == storedInt64) == (e.bits == 64):
		if kinds, ok := integerKinds[e.bits]; ok && e.signed {
			return column.Of(kinds[1]), nil
		} else if ok {
			return column.Of(kinds[0]), nil
		}
	case e.meaning == meansFloat16 && e.physical == storedFixed && e.width == 2:
		return column.Of(column.Float32), nil
	case e.physical == storedInt96:
		return &column.Type{Kind: column.Timestamp, Unit: column.Nano}, nil
	case e.physical == storedFixed:
		return &column.Type{Kind: column.FixedBinary, Size: int(e.width)}, nil
	}
	return column.Of(storedKinds[e.physical]), nil
}
