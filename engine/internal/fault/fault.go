// Package fault is the public package of that name, with what only the engine needs to make and contain errors.
package fault

import (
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

// KindOf gives an error's kind; an error that the engine did not classify is Internal.
func KindOf(err error) Kind { return public.KindOf(err) }

// In blames an operator for err, unless one is blamed already.
func In(operator string, err error) error {
	if e, ok := errors.AsType[*Error](err); ok && (e.Operator != "" || e.Kind == Cancelled) {
		return err
	}
	blamed, _ := errors.AsType[*Error](New(KindOf(err), "%w", err))
	blamed.Operator = operator
	return blamed
}

// Recover turns a panic into an Internal error. Defer it at the top of every goroutine and exported call:
// a panic that escapes ends the host process.
func Recover(err *error) {
	if r := recover(); r != nil {
		*err = recovered(r)
	}
}
