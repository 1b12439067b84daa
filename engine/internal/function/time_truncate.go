package function

import (
	"regexp"
	"strconv"
	"time"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/internal/resolve"
)

func init() {
	register(bound.Function{
		Name: "dt.truncate", MinArgs: 2, MaxArgs: 2, Bind: bindTruncate, Kernel: truncate,
		Deterministic: true, NullIfNull: bound.FirstArg,
	})
}

func bindTruncate(call bound.Call) (*bound.Expr, error) {
	if call.Args[1].Type.Kind == column.Duration {
		call.Args[1] = Convert(call.Args[1], textType)
	}
	every, err := option[string](call, 1, "every")
	if err != nil {
		return nil, err
	}
	if _, ok := parsePeriod(every); !ok {
		return nil, planError(`dt.truncate cannot take %q; give a period such as "15m", "1h30m", "1d", "1w", "1mo", "1q" or "1y"`, every)
	}
	switch x := call.Args[0]; x.Type.Kind {
	case column.Null:
		return x, nil
	case column.Date, column.Timestamp:
		return call.Returning(x.Type), resolve.CheckZone(x.Type)
	default:
		return nil, wrongType(call, "a date or timestamp", x)
	}
}

// mondayLag is the number of days from the last Monday of 1969 to 1 January 1970.
const mondayLag = 3

// period is a length of time: whole months, or whole weeks, or nanoseconds.
type period struct{ months, weeks, nanos int64 }

var (
	periodTerm  = regexp.MustCompile(`(\d+)([a-z]+)`)
	periodUnits = map[string]period{
		"ns": {nanos: 1}, "us": {nanos: 1e3}, "ms": {nanos: 1e6}, "s": {nanos: 1e9}, "m": {nanos: 60e9}, "h": {nanos: 3600e9},
		"d": {nanos: kernel.SecondsPerDay * 1e9}, "w": {weeks: 1}, "mo": {months: 1}, "q": {months: 3}, "y": {months: 12},
	}
)

// parsePeriod reads a period such as "1h30m", and reports whether it is valid: longer than zero, and not a mixture
// of months, weeks and shorter units.
func parsePeriod(text string) (p period, ok bool) {
	const longest = 1 << 20 // months or weeks; it keeps their seconds far from overflow
	read := 0
	for _, term := range periodTerm.FindAllStringSubmatch(text, -1) {
		count, err := strconv.ParseInt(term[1], 10, 64)
		unit, known := periodUnits[term[2]]
		nanos, _ := kernel.Add128(kernel.Widen(p.nanos), kernel.Mul64(count, unit.nanos))
		if err != nil || !known || !kernel.FitsInt64(nanos) || (unit.nanos == 0 && count > longest) {
			return p, false
		}
		p = period{p.months + count*unit.months, p.weeks + count*unit.weeks, int64(nanos.Lo)}
		read += len(term[0])
	}
	return p, read == len(text) && kernel.BitOf(p.months > 0)+kernel.BitOf(p.weeks > 0)+kernel.BitOf(p.nanos > 0) == 1
}

// start returns the beginning of the period that holds a local time. Periods count from 1970, and weeks from a Monday.
func (p period) start(seconds, nanos int64) (int64, int64) {
	switch {
	case p.months > 0:
		year, month, _ := time.Unix(seconds, 0).UTC().Date()
		_, excess := kernel.FloorDivide(int64(year-1970)*12+int64(month-1), p.months)
		return time.Date(year, month-time.Month(excess), 1, 0, 0, 0, 0, time.UTC).Unix(), 0
	case p.weeks > 0:
		_, excess := kernel.FloorDivide(seconds+(mondayLag-7)*kernel.SecondsPerDay, p.weeks*7*kernel.SecondsPerDay)
		return seconds - excess, 0
	case p.nanos%1e9 == 0:
		_, excess := kernel.FloorDivide(seconds, p.nanos/1e9)
		return seconds - excess, 0
	}
	total, _ := kernel.Add128(kernel.Mul64(seconds, 1e9), kernel.Widen(nanos))
	_, excess := kernel.FloorDivide128(total, kernel.Widen(p.nanos))
	back, nanos := kernel.FloorDivide(nanos-int64(excess.Lo), 1e9)
	return seconds + back, nanos
}

func truncate(e *bound.Expr) kernel.Func {
	every, _ := parsePeriod(string(e.Args[1].Value.Bytes(0)))
	tick := 1e9 / e.Type.Unit.PerSecond() // in nanoseconds
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		v, clock := args[0], kernel.ClockOf(e.Type)
		kernel.Begin[byte](dst, e.Type, n, v)
		return overflowAt(e, v, kernel.MapIntegers(dst, func(i int) (column.Int128, bool) {
			seconds, rest := clock.LocalAt(v, i)
			seconds, nanos := every.start(seconds, rest*tick)
			if e.Type.Kind == column.Date {
				days, _ := kernel.FloorDivide(seconds, kernel.SecondsPerDay)
				return kernel.Widen(days), true
			}
			return kernel.Add128(kernel.Mul64(clock.Instant(seconds), e.Type.Unit.PerSecond()), kernel.Widen(nanos/tick))
		}))
	}
}
