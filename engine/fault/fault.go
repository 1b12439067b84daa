// Package fault defines the engine's errors. Each has a kind, which hosts map to their own exceptions.
package fault

import (
	"errors"
	"fmt"
)

// Kind says whose fault an error is. The numbers are part of the C ABI.
type Kind int

// The kinds of error.
const (
	Plan Kind = iota + 1
	Data
	Execution
	MemoryLimit
	Cancelled
	Storage
	Unsupported
	Internal
)

// Error is a failure with its kind.
type Error struct {
	Kind Kind
	// Operator names the operator that was running, if one was.
	Operator string
	cause    error
}

func (e *Error) Error() string {
	if e.Operator == "" {
		return e.cause.Error()
	}
	return e.cause.Error() + " (in " + e.Operator + ")"
}

func (e *Error) Unwrap() error { return e.cause }

// New makes an error of a kind. The format is that of fmt.Errorf, %w included.
func New(kind Kind, format string, args ...any) error {
	return &Error{Kind: kind, cause: fmt.Errorf(format, args...)}
}

// KindOf gives an error's kind; an error that the engine did not classify is Internal.
func KindOf(err error) Kind {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Kind
	}
	return Internal
}
