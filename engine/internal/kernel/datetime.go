package kernel

import (
	"regexp"
	"strconv"
	"time"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// localAt gives row i of a date, time or timestamp vector as clock.local does.
func (c *clock) localAt(v *column.Vector, i int) (seconds, rest int64) {
	if v.Type.Kind == column.Date {
		return int64(column.Values[int32](v)[i]) * secondsPerDay, 0
	}
	return c.local(column.Values[int64](v)[i])
}

// instant gives the moment when the wall clock shows some seconds. Of two, it takes that of the offset last read.
func (c *clock) instant(wall int64) int64 {
	if at := wall - c.offset; c.zone == time.UTC || (at >= c.first && at < c.end) {
		return at
	}
	t := time.Unix(wall, 0).UTC()
	at := time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, c.zone)
	if _, offset := at.Zone(); at.Unix()+int64(offset) < wall { // the clock skipped it: take the end of the gap
		_, at = at.ZoneBounds()
	}
	return at.Unix()
}

// mondayLag is how many days 1970 began after a Monday.
const mondayLag = 3

var dateParts = map[string]func(seconds int64) int{
	"dt.year":    func(s int64) int { return time.Unix(s, 0).UTC().Year() },
	"dt.month":   func(s int64) int { return int(time.Unix(s, 0).UTC().Month()) },
	"dt.day":     func(s int64) int { return time.Unix(s, 0).UTC().Day() },
	"dt.hour":    func(s int64) int { return time.Unix(s, 0).UTC().Hour() },
	"dt.minute":  func(s int64) int { return time.Unix(s, 0).UTC().Minute() },
	"dt.second":  func(s int64) int { return time.Unix(s, 0).UTC().Second() },
	"dt.weekday": func(s int64) int { return (int(time.Unix(s, 0).UTC().Weekday())+6)%7 + 1 },
}

func datePart(op string) Func {
	part := dateParts[op]
	var c *clock
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		if c == nil {
			c = clockOf(args[0].Type)
		}
		out := begin[int64](dst, column.Of(column.Int64), n, args...)
		for i := range out {
			seconds, _ := c.localAt(args[0], i)
			out[i] = int64(part(seconds))
		}
		return nil
	}
}

// Period is a length of time: whole months, or whole weeks, or nanoseconds.
type Period struct{ months, weeks, nanos int64 }

var (
	periodTerm  = regexp.MustCompile(`(\d+)([a-z]+)`)
	periodUnits = map[string]Period{
		"ns": {nanos: 1}, "us": {nanos: 1e3}, "ms": {nanos: 1e6}, "s": {nanos: 1e9}, "m": {nanos: 60e9}, "h": {nanos: 3600e9},
		"d": {nanos: secondsPerDay * 1e9}, "w": {weeks: 1}, "mo": {months: 1}, "q": {months: 3}, "y": {months: 12},
	}
)

// ParsePeriod reads a period such as "1h30m", and reports whether it is one that is not empty.
func ParsePeriod(text string) (p Period, ok bool) {
	const longest = 1 << 20 // months or weeks; it keeps their seconds far from overflow
	read := 0
	for _, term := range periodTerm.FindAllStringSubmatch(text, -1) {
		count, err := strconv.ParseInt(term[1], 10, 64)
		unit, known := periodUnits[term[2]]
		nanos, _ := Add128(Widen(p.nanos), Mul64(count, unit.nanos))
		if err != nil || !known || !isNarrow(nanos) || (unit.nanos == 0 && count > longest) {
			return p, false
		}
		p = Period{p.months + count*unit.months, p.weeks + count*unit.weeks, int64(nanos.Lo)}
		read += len(term[0])
	}
	return p, read == len(text) && bitOf(p.months > 0)+bitOf(p.weeks > 0)+bitOf(p.nanos > 0) == 1
}

// start gives the beginning of the period that holds a local time. Periods count from 1970, and weeks from a Monday.
func (p Period) start(seconds, nanos int64) (int64, int64) {
	switch {
	case p.months > 0:
		year, month, _ := time.Unix(seconds, 0).UTC().Date()
		_, excess := floorDivide(int64(year-1970)*12+int64(month-1), p.months)
		return time.Date(year, month-time.Month(excess), 1, 0, 0, 0, 0, time.UTC).Unix(), 0
	case p.weeks > 0:
		_, excess := floorDivide(seconds+(mondayLag-7)*secondsPerDay, p.weeks*7*secondsPerDay)
		return seconds - excess, 0
	case p.nanos%1e9 == 0:
		_, excess := floorDivide(seconds, p.nanos/1e9)
		return seconds - excess, 0
	}
	total, _ := Add128(Mul64(seconds, 1e9), Widen(nanos))
	_, excess := floorDivide128(total, Widen(p.nanos))
	back, nanos := floorDivide(nanos-int64(excess.Lo), 1e9)
	return seconds + back, nanos
}

func truncate(dst *column.Vector, args []*column.Vector, n int) error {
	v, c := args[0], clockOf(args[0].Type)
	period, _ := ParsePeriod(viewText(args[1].Bytes(0)))
	begin[byte](dst, v.Type, n, v)
	tick := 1e9 / c.perSecond
	bad := mapWhole(dst, func(i int) (int128, bool) {
		seconds, rest := c.localAt(v, i)
		seconds, nanos := period.start(seconds, rest*tick)
		if v.Type.Kind == column.Date {
			days, _ := floorDivide(seconds, secondsPerDay)
			return Widen(days), true
		}
		return Add128(Mul64(c.instant(seconds), c.perSecond), Widen(nanos/tick))
	})
	if bad >= 0 {
		return fault.New(fault.Execution, "overflow of %s in dt.truncate(%s)", v.Type, Format(v, bad))
	}
	return nil
}
