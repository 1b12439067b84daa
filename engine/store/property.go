package store

import "grism/engine/column"

// Property is one stored column of a label, kept in segments.
type Property struct {
	Name     string
	Type     *column.Type
	Nullable bool
	// Min and Max bound the values of a signed integer, date or time column, if Bounded is set.
	Min, Max int64
	Bounded  bool
}
