// Package column holds the engine's types, vectors and batches, and converts them to and from Arrow.
package column

import (
	"fmt"
	"slices"
	"strings"
)

// Kind is a family of types.
type Kind uint8

// The kinds. The comment names the Go type of a value, where it is not the kind's own name.
const (
	Null Kind = iota // bool, every row null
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
	Decimal   // unscaled: int64 up to NarrowDigits of precision, else Int128
	Date      // int32 days
	Time      // int64 of Unit
	Timestamp // int64 of Unit
	Duration  // int64 of Unit
	Entity    // uint32 below Size; never leaves the engine
	String
	Binary
	FixedBinary // laid out as Binary
	List
	FixedList
	Struct
	Map // laid out as a List of a Struct of key and value
)

var kindNames = []string{
	"null", "bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "float32", "float64",
	"decimal", "date", "time", "timestamp", "duration", "entity", "string", "binary", "fixed_binary", "list",
	"fixed_list", "struct", "map",
}

func (k Kind) String() string { return kindNames[k] }

// KindNamed finds a kind by its name.
func KindNamed(name string) (Kind, bool) {
	i := slices.Index(kindNames, name)
	return Kind(max(i, 0)), i >= 0
}

// HasUnit reports whether the kind's values count a Unit.
func (k Kind) HasUnit() bool { return k >= Time && k <= Duration }

// Unit is the resolution of a time, timestamp or duration.
type Unit uint8

// The units.
const (
	Second Unit = iota
	Milli
	Micro
	Nano
)

var unitNames = []string{"s", "ms", "us", "ns"}

func (u Unit) String() string { return unitNames[u] }

// UnitNamed finds a unit by its name.
func UnitNamed(name string) (Unit, bool) {
	i := slices.Index(unitNames, name)
	return Unit(max(i, 0)), i >= 0
}

// PerSecond is how many of the unit make a second.
func (u Unit) PerSecond() int64 { return [...]int64{1, 1e3, 1e6, 1e9}[u] }

// The digits that fit an int64, and an Int128.
const (
	NarrowDigits = 18
	MaxDigits    = 38
)

// None stands for no row wherever rows are numbered.
const None = ^uint32(0)

// Integer is the Go type of any integer kind's values.
type Integer interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

// Int128 is a two's complement integer, laid out as Arrow's decimal128.
type Int128 struct {
	Lo uint64
	Hi int64
}

// Type is a column's type. It is immutable; compare types with Equal.
type Type struct {
	Kind             Kind
	Unit             Unit
	Precision, Scale int
	Zone             string
	// Size is the width of a FixedBinary or FixedList, or how many entities an Entity can name.
	Size   int
	Elem   *Type   // List, FixedList, Map
	Fields []Field // Struct
}

// Field is a named type.
type Field struct {
	Name string
	Type *Type
}

var plainTypes = func() (types [Map + 1]Type) {
	for k := range types {
		types[k].Kind = Kind(k)
	}
	return types
}()

// Of gives the type of a kind that has no parameters.
func Of(k Kind) *Type { return &plainTypes[k] }

// ListOf gives the type of lists of elem.
func ListOf(elem *Type) *Type { return &Type{Kind: List, Elem: elem} }

// DecimalOf gives a decimal type.
func DecimalOf(precision, scale int) *Type {
	return &Type{Kind: Decimal, Precision: precision, Scale: scale}
}

// Width is the bytes that a value takes in Vector.Data, or 0 for text, binary and nested types.
func (t *Type) Width() int {
	switch t.Kind {
	case Null, Bool, Int8, Uint8:
		return 1
	case Int16, Uint16:
		return 2
	case Int32, Uint32, Float32, Date, Entity:
		return 4
	case Int64, Uint64, Float64, Time, Timestamp, Duration:
		return 8
	case Decimal:
		if t.Precision <= NarrowDigits {
			return 8
		}
		return 16
	default:
		return 0
	}
}

// IsSigned reports whether t is a signed integer.
func (t *Type) IsSigned() bool { return t.Kind >= Int8 && t.Kind <= Int64 }

// IsUnsigned reports whether t is an unsigned integer.
func (t *Type) IsUnsigned() bool { return t.Kind >= Uint8 && t.Kind <= Uint64 }

// IsInteger reports whether t is an integer.
func (t *Type) IsInteger() bool { return t.Kind >= Int8 && t.Kind <= Uint64 }

// IsFloat reports whether t is a float.
func (t *Type) IsFloat() bool { return t.Kind == Float32 || t.Kind == Float64 }

// IsNumeric reports whether t is an integer, a float or a decimal.
func (t *Type) IsNumeric() bool { return t.Kind >= Int8 && t.Kind <= Decimal }

// IsBytes reports whether t's values are runs of bytes.
func (t *Type) IsBytes() bool { return t.Kind >= String && t.Kind <= FixedBinary }

// IsNested reports whether t's vectors have children.
func (t *Type) IsNested() bool { return t.Kind >= List }

// Equal reports whether two types are the same.
func (t *Type) Equal(o *Type) bool {
	if t == o || t == nil || o == nil {
		return t == o
	}
	return t.Kind == o.Kind && t.Unit == o.Unit && t.Precision == o.Precision && t.Scale == o.Scale &&
		t.Zone == o.Zone && t.Size == o.Size && t.Elem.Equal(o.Elem) &&
		slices.EqualFunc(t.Fields, o.Fields, func(a, b Field) bool { return a.Name == b.Name && a.Type.Equal(b.Type) })
}

func (t *Type) String() string {
	switch t.Kind {
	case Decimal:
		return fmt.Sprintf("decimal(%d, %d)", t.Precision, t.Scale)
	case Time, Timestamp, Duration:
		if t.Zone != "" {
			return fmt.Sprintf("%s[%s, %s]", t.Kind, t.Unit, t.Zone)
		}
		return fmt.Sprintf("%s[%s]", t.Kind, t.Unit)
	case FixedBinary:
		return fmt.Sprintf("binary[%d]", t.Size)
	case List:
		return fmt.Sprintf("list<%s>", t.Elem)
	case FixedList:
		return fmt.Sprintf("list<%s>[%d]", t.Elem, t.Size)
	case Map:
		return fmt.Sprintf("map<%s, %s>", t.Elem.Fields[0].Type, t.Elem.Fields[1].Type)
	case Struct:
		fields := make([]string, len(t.Fields))
		for i, f := range t.Fields {
			fields[i] = f.Name + ": " + f.Type.String()
		}
		return "struct<" + strings.Join(fields, ", ") + ">"
	default:
		return t.Kind.String()
	}
}
