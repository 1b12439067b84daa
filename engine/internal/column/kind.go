package column

import "slices"

// Kind is a family of types. Each has a row in the table kinds.
type Kind uint8

// The kinds.
const (
	Null Kind = iota // every row is null
	Bool
	Int8
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
	Float32
	Float64
	Decimal   // the unscaled value: 1.25 with a scale of 2 is 125
	Date      // days since 1970
	Time      // Units since midnight
	Timestamp // Units since 1970
	Duration  // a number of Units
	Entity    // an entity's number, below Size; never leaves the engine
	String
	Binary
	FixedBinary // has offsets, like Binary
	List
	FixedList
	Struct
	Map // a List of a Struct of key and value
	numKinds
)

// Representation is how a vector stores a type's values: the physical type. Kernels that compare, hash or sort
// switch on it, so they serve every kind that is stored the same way.
type Representation uint8

// The representations. For those of a fixed width, the name is that of the Go type to pass to Values.
const (
	AsInt8 Representation = iota + 1
	AsInt16
	AsInt32
	AsInt64
	AsInt128
	AsUint8
	AsUint16
	AsUint32
	AsUint64
	AsFloat32
	AsFloat64
	AsBytes  // read with Vector.Bytes
	AsList   // read with Vector.Span, from the only child
	AsStruct // a child for each field
)

// IsUnsigned reports whether r is an unsigned integer. It is for booleans and entities too.
func (r Representation) IsUnsigned() bool { return r >= AsUint8 && r <= AsUint64 }

// class is a set of facts about what a kind's values mean, however they are stored.
type class uint8

const (
	signed class = 1 << iota
	unsigned
	floating
	fixedPoint
	temporal
	hasUnit
)

// ability is a set of operations that queries may apply to a kind's values. The zero value allows none.
type ability uint8

const (
	equatable ability = 1 << iota
	hashable
	orderable
)

type kindInfo struct {
	name           string
	representation Representation
	width          uint8 // in bytes; 0 unless it is fixed
	class          class
	abilities      ability
}

// kinds says how each kind is stored and what it can do. A nested type has an ability only if its children have it
// too. The array has an entry for every uint8, so that a lookup needs no bounds check.
var kinds = [256]kindInfo{
	Null:        {"null", AsUint8, 1, 0, equatable | hashable | orderable},
	Bool:        {"bool", AsUint8, 1, 0, equatable | hashable | orderable},
	Int8:        {"int8", AsInt8, 1, signed, equatable | hashable | orderable},
	Int16:       {"int16", AsInt16, 2, signed, equatable | hashable | orderable},
	Int32:       {"int32", AsInt32, 4, signed, equatable | hashable | orderable},
	Int64:       {"int64", AsInt64, 8, signed, equatable | hashable | orderable},
	Uint8:       {"uint8", AsUint8, 1, unsigned, equatable | hashable | orderable},
	Uint16:      {"uint16", AsUint16, 2, unsigned, equatable | hashable | orderable},
	Uint32:      {"uint32", AsUint32, 4, unsigned, equatable | hashable | orderable},
	Uint64:      {"uint64", AsUint64, 8, unsigned, equatable | hashable | orderable},
	Float32:     {"float32", AsFloat32, 4, floating, equatable | hashable | orderable},
	Float64:     {"float64", AsFloat64, 8, floating, equatable | hashable | orderable},
	Decimal:     {"decimal", AsInt64, 8, fixedPoint, equatable | hashable | orderable}, // but see isWideDecimal
	Date:        {"date", AsInt32, 4, temporal, equatable | hashable | orderable},
	Time:        {"time", AsInt64, 8, temporal | hasUnit, equatable | hashable | orderable},
	Timestamp:   {"timestamp", AsInt64, 8, temporal | hasUnit, equatable | hashable | orderable},
	Duration:    {"duration", AsInt64, 8, temporal | hasUnit, equatable | hashable | orderable},
	Entity:      {"entity", AsUint32, 4, 0, equatable | hashable | orderable},
	String:      {"string", AsBytes, 0, 0, equatable | hashable | orderable},
	Binary:      {"binary", AsBytes, 0, 0, equatable | hashable | orderable},
	FixedBinary: {"fixed_binary", AsBytes, 0, 0, equatable | hashable | orderable},
	List:        {"list", AsList, 0, 0, equatable | hashable | orderable},
	FixedList:   {"fixed_list", AsList, 0, 0, equatable | hashable | orderable},
	Struct:      {"struct", AsStruct, 0, 0, equatable | hashable | orderable},
	Map:         {"map", AsList, 0, 0, equatable | hashable | orderable},
}

func (k Kind) String() string { return kinds[k].name }

// KindNamed finds a kind by its name.
func KindNamed(name string) (Kind, bool) {
	i := slices.IndexFunc(kinds[:numKinds], func(k kindInfo) bool { return k.name == name })
	return Kind(max(i, 0)), i >= 0
}

// HasUnit reports whether the kind's values count a Unit.
func (k Kind) HasUnit() bool { return kinds[k].class&hasUnit != 0 }

// isWideDecimal reports whether t is a decimal with too many digits for an int64, which is stored as an Int128.
func (t *Type) isWideDecimal() bool { return t.Kind == Decimal && t.Precision > NarrowDigits }

// Representation returns how t's values are stored.
func (t *Type) Representation() Representation {
	if t.isWideDecimal() {
		return AsInt128
	}
	return kinds[t.Kind].representation
}

// Width returns the bytes that a value takes in Vector.Data, or 0 for text, binary and nested types.
func (t *Type) Width() int {
	if t.isWideDecimal() {
		return 16
	}
	return int(kinds[t.Kind].width)
}

// IsSigned reports whether t is a signed integer.
func (t *Type) IsSigned() bool { return kinds[t.Kind].class&signed != 0 }

// IsUnsigned reports whether t is an unsigned integer.
func (t *Type) IsUnsigned() bool { return kinds[t.Kind].class&unsigned != 0 }

// IsInteger reports whether t is an integer.
func (t *Type) IsInteger() bool { return kinds[t.Kind].class&(signed|unsigned) != 0 }

// IsFloat reports whether t is a float.
func (t *Type) IsFloat() bool { return kinds[t.Kind].class&floating != 0 }

// IsNumeric reports whether t is an integer, a float or a decimal.
func (t *Type) IsNumeric() bool {
	return kinds[t.Kind].class&(signed|unsigned|floating|fixedPoint) != 0
}

// IsTemporal reports whether t is a date, a time, a timestamp or a duration.
func (t *Type) IsTemporal() bool { return kinds[t.Kind].class&temporal != 0 }

// IsBytes reports whether t's values are byte strings.
func (t *Type) IsBytes() bool { return kinds[t.Kind].representation == AsBytes }

// IsNested reports whether t's vectors have children.
func (t *Type) IsNested() bool {
	r := kinds[t.Kind].representation
	return r == AsList || r == AsStruct
}

// CanEqual reports whether t's values can be compared with == and !=.
func (t *Type) CanEqual() bool { return t.can(equatable) }

// CanHash reports whether t's values can be keys of a hash table, as for grouping, distinct and joins.
func (t *Type) CanHash() bool { return t.can(equatable | hashable) }

// CanOrder reports whether t's values have an order, as sorting, <, min and max need.
func (t *Type) CanOrder() bool { return t.can(equatable | orderable) }

func (t *Type) can(need ability) bool {
	return kinds[t.Kind].abilities&need == need && (t.Elem == nil || t.Elem.can(need)) &&
		!slices.ContainsFunc(t.Fields, func(f Field) bool { return !f.Type.can(need) })
}
