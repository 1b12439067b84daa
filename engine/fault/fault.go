// Package fault defines the engine's errors. Each has a kind, which hosts map to their own exceptions.
package fault

import (
	"errors"
	"fmt"
)

// Kind classifies an error by its cause. The numbers are part of the C ABI.
type Kind int

// The kinds of error.
const (
	// Plan is a query or a setting that is wrong before any row is read, such as an unknown name.
	Plan Kind = iota + 1
	// Data is an input that cannot be read or loaded, such as a malformed file or a repeated key.
	Data
	// Execution is a failure on a row while a query runs, such as an overflow.
	Execution
	// MemoryLimit is work that does not fit the limit, and cannot spill.
	MemoryLimit
	// Cancelled is work that was stopped by its caller or its timeout.
	Cancelled
	// Storage is a graph that cannot be read or written: damaged, locked, read-only or closed.
	Storage
	// Unsupported is a valid request that the engine cannot carry out.
	Unsupported
	// Internal is a bug in the engine.
	Internal
)

// Error is a failure with its kind.
type Error struct {
	Kind Kind
	// Operator names the operator that was running, if one was.
	Operator string
	cause    error
}

// Error returns the cause's message, followed by the operator's name if there is one.
func (e *Error) Error() string {
	if e.Operator == "" {
		return e.cause.Error()
	}
	return e.cause.Error() + " (in " + e.Operator + ")"
}

// Unwrap returns the cause, for errors.Is and errors.As.
func (e *Error) Unwrap() error { return e.cause }

// New makes an error of a kind. The format is that of fmt.Errorf, %w included.
func New(kind Kind, format string, args ...any) error {
	return &Error{Kind: kind, cause: fmt.Errorf(format, args...)}
}

// KindOf returns an error's kind; an error that the engine did not classify is Internal.
func KindOf(err error) Kind {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Kind
	}
	return Internal
}
