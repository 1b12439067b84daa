// Package fault re-exports the public package engine/fault, and adds what only the engine needs: naming the operator
// that failed, suggesting names, and turning panics into errors.
package fault

import (
	"context"
	"errors"

	public "grism/engine/fault"
)

// The public types.
type (
	Kind  = public.Kind
	Error = public.Error
)

// The kinds of error.
const (
	Plan        = public.Plan
	Data        = public.Data
	Execution   = public.Execution
	MemoryLimit = public.MemoryLimit
	Cancelled   = public.Cancelled
	Storage     = public.Storage
	Unsupported = public.Unsupported
	Internal    = public.Internal
)

// New makes an error of a kind. The format is that of fmt.Errorf, %w included.
func New(kind Kind, format string, args ...any) error { return public.New(kind, format, args...) }

// KindOf returns an error's kind. An error that the engine did not classify is Internal.
func KindOf(err error) Kind { return public.KindOf(err) }

// Cancellation returns the error for a context that has ended.
func Cancellation(ctx context.Context) error {
	if cause, ok := context.Cause(ctx).(*Error); ok && cause.Kind == Cancelled {
		return cause
	}
	return New(Cancelled, "cancelled: %w", context.Cause(ctx))
}

// In records in err the operator that it came from. An error that already names an operator, or a cancellation, is
// returned unchanged.
func In(operator string, err error) error {
	if e, ok := errors.AsType[*Error](err); ok && (e.Operator != "" || e.Kind == Cancelled) {
		return err
	}
	named, _ := errors.AsType[*Error](New(KindOf(err), "%w", err))
	named.Operator = operator
	return named
}

// Recover turns a panic into an Internal error. Defer it at the top of every goroutine and exported call:
// a panic that escapes ends the host process.
func Recover(err *error) {
	if r := recover(); r != nil {
		*err = panicToError(r)
	}
}
