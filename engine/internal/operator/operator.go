// Package operator holds the operators that stream rows. Larger families have a package each below it.
package operator

import (
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
)

// unary opens and closes an operator's one input.
type unary struct{ input exec.Operator }

func (u unary) Open() error { return u.input.Open() }

func (u unary) Close() { u.input.Close() }

// listed formats each item and joins the texts with commas, for EXPLAIN.
func listed[T any](items []T, text func(i int, item T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(i, item)
	}
	return strings.Join(texts, ", ")
}

// named returns "value as name" for EXPLAIN, or just value if the column has that name or none.
func named(value string, as *bound.Column) string {
	if as.Name == value || as.Name == "" {
		return value
	}
	return value + " as " + as.Name
}
