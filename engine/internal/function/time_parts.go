package function

import (
	"time"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/internal/resolve"
)

func init() {
	year := timePart("dt.year", column.Date, 0, 0, func(s int64) int { return utc(s).Year() })
	year.Range = yearRange
	register(year)
	register(timePart("dt.month", column.Date, 1, 12, func(s int64) int { return int(utc(s).Month()) }))
	register(timePart("dt.day", column.Date, 1, 31, func(s int64) int { return utc(s).Day() }))
	register(timePart("dt.weekday", column.Date, 1, 7, func(s int64) int { return (int(utc(s).Weekday())+6)%7 + 1 }))
	register(timePart("dt.hour", column.Time, 0, 23, func(s int64) int { return utc(s).Hour() }))
	register(timePart("dt.minute", column.Time, 0, 59, func(s int64) int { return utc(s).Minute() }))
	register(timePart("dt.second", column.Time, 0, 59, func(s int64) int { return utc(s).Second() }))
}

func utc(seconds int64) time.Time { return time.Unix(seconds, 0).UTC() }

func yearRange(e *bound.Expr, _ []bound.Range) bound.Range {
	if t := e.Args[0].Type; t.Kind == column.Timestamp && t.Unit == column.Second {
		return bound.Between(-1<<40, 1<<40) // 2^63 seconds are under 2^39 years
	}
	return bound.Between(-1<<31, 1<<31)
}

// timePart describes a function that takes a timestamp, or a value of the given kind, and returns a part of its local
// time, from low to high. part takes the wall-clock seconds since 1970.
func timePart(name string, kind column.Kind, low, high int64, part func(seconds int64) int) bound.Function {
	return bound.Function{
		Name: name, MinArgs: 1, MaxArgs: 1,
		Bind: func(call bound.Call) (*bound.Expr, error) {
			switch t := call.Args[0].Type; t.Kind {
			case column.Null:
				return nullOf(intType), nil
			case kind, column.Timestamp:
				return call.Returning(intType), resolve.CheckZone(t)
			default:
				return nil, wrongType(call, "a "+kind.String()+" or timestamp", call.Args[0])
			}
		},
		Kernel: func(e *bound.Expr) kernel.Func {
			clock := kernel.ClockOf(e.Args[0].Type)
			return func(dst *column.Vector, args []*column.Vector, n int) error {
				out := kernel.Begin[int64](dst, intType, n, args...)
				for i := range out {
					seconds, _ := clock.LocalAt(args[0], i)
					out[i] = int64(part(seconds))
				}
				return nil
			}
		},
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs, Range: within(low, high),
	}
}
