package kernel

import (
	"fmt"
	"sync"
	"time"
	_ "time/tzdata" // zones must work where the system has no database

	"grism/engine/internal/column"
)

const secondsPerDay = 86400

var zones sync.Map

// Zone finds a time zone by its name or fixed offset. No name gives UTC.
func Zone(name string) (*time.Location, error) {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location), nil
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, name); err == nil {
			_, offset := t.Zone()
			return time.FixedZone(name, offset), nil
		}
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" {
		return nil, fmt.Errorf("unknown time zone %q", name)
	}
	zones.Store(name, zone)
	return zone, nil
}

// clock reads the values of a date, time or timestamp type as local time.
type clock struct {
	zone      *time.Location
	perSecond int64
	// offset holds for the seconds from first up to end.
	offset, first, end int64
}

// clockOf reads an unknown zone as UTC; the binder refuses to compute with one.
func clockOf(t *column.Type) *clock {
	zone, err := Zone(t.Zone)
	if err != nil {
		zone = time.UTC
	}
	return &clock{zone: zone, perSecond: t.Unit.PerSecond()}
}

// local gives the seconds that a wall clock shows since 1970, and the units beyond them.
func (c *clock) local(x int64) (seconds, rest int64) {
	seconds, rest = floorDivide(x, c.perSecond)
	if c.zone != time.UTC && (seconds < c.first || seconds >= c.end) {
		at := time.Unix(seconds, 0).In(c.zone)
		_, offset := at.Zone()
		first, end := at.ZoneBounds()
		c.offset, c.first, c.end = int64(offset), first.Unix(), end.Unix()
		if end.IsZero() {
			c.end = 1 << 62
		}
	}
	return seconds + c.offset, rest
}

func floorDivide(x, y int64) (quotient, rest int64) {
	quotient, rest = x/y, x%y
	if rest != 0 && rest^y < 0 {
		return quotient - 1, rest + y
	}
	return quotient, rest
}

func castTemporal(dst, src *column.Vector) int {
	from, to := src.Type, dst.Type
	c, shift := clockOf(from), 3*(int(to.Unit)-int(from.Unit))
	return mapWhole(dst, func(i int) (int128, bool) {
		x := Whole(src, i)
		switch {
		case from.Kind == column.Date:
			return Mul64(int64(x.Lo), secondsPerDay*to.Unit.PerSecond()), true
		case to.Kind == column.Duration:
			return shiftDigits(x, shift, towardZero)
		case from.Kind != to.Kind:
			seconds, rest := c.local(int64(x.Lo))
			days, seconds := floorDivide(seconds, secondsPerDay)
			if to.Kind == column.Date {
				return Widen(days), true
			}
			x = Widen(seconds*c.perSecond + rest)
		}
		return shiftDigits(x, shift, downward)
	})
}
