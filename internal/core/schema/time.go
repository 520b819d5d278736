package schema

import (
	"errors"
	"time"
)

// DateOrder tells how to read a date such as 01/02/03.
type DateOrder string

// The orders. The empty one means unknown.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"
)

// Valid reports whether o is one of the orders, or unknown.
func (o DateOrder) Valid() bool {
	return o == "" || o == DayFirst || o == MonthFirst || o == YearFirst
}

// The errors of [ParseTime].
var (
	ErrNotTime       = errors.New("not a date or time")
	ErrAmbiguousDate = errors.New("day and month cannot be told apart")
)

// Moment is an instant, or a time of day.
type Moment struct {
	instant time.Time // on 1 January 1970 for a time of day
	// TimeOfDay says that no date was given.
	TimeOfDay bool
	// Ordered says that the spelling left the date order open, as 13/02/2024
	// does and 2024-02-13 does not.
	Ordered bool
	// CouldBeDay says that a shorthand's year could be a day of the month, as in Jan-20.
	CouldBeDay bool
}

// Seconds returns the seconds since 1970 UTC, or since midnight.
func (m Moment) Seconds() float64 {
	return float64(m.instant.Unix()) + float64(m.instant.Nanosecond())/1e9
}

// String returns a spelling that [ParseTime] reads back exactly in any order.
func (m Moment) String() string {
	if m.TimeOfDay && m.instant.Day() > 1 {
		return "24:00:00"
	}
	if m.TimeOfDay {
		return m.instant.Format("15:04:05.999999999")
	}
	return m.instant.Format(time.RFC3339Nano)
}

// ParseTime reads a date, a time of day or both, in the common spellings. A time
// without a zone is taken as UTC. If order is unknown, a date is accepted only
// when every order that fits gives the same day.
func ParseTime(text string, order DateOrder) (Moment, error) {
	var parts timeParts
	if !parts.scan(text) {
		return Moment{}, ErrNotTime
	}
	if parts.count == 0 && parts.month == 0 {
		if !parts.hasClock || parts.hasZone {
			return Moment{}, ErrNotTime
		}
		return Moment{instant: time.Unix(0, 0).UTC().Add(parts.clock), TimeOfDay: true}, nil
	}
	day, ordered, err := parts.date(order)
	if err != nil {
		return Moment{}, err
	}
	instant := day.Add(parts.clock - parts.zone)
	if year := instant.Year(); year < 1000 || year > 9999 {
		return Moment{}, ErrNotTime
	}
	return Moment{instant: instant, Ordered: ordered}, nil
}

func (p *timeParts) date(order DateOrder) (day time.Time, ordered bool, err error) {
	a, b, c := p.numbers[0], p.numbers[1], p.numbers[2]
	one, named := digits{1, 1}, digits{p.month, 2}
	switch yearFirst := a.length == 4; {
	case p.month != 0 && p.count == 1 && yearFirst: // March 2024
		day, err = civilDate(a, named, one)
	case p.month != 0 && p.count == 2 && (yearFirst || order == YearFirst && b.length == 2):
		day, err = civilDate(a, named, b)
	case p.month != 0 && p.count == 2: // 1 March 2024, March 1 2024
		day, err = civilDate(b, named, a)
	case p.month != 0:
		err = ErrNotTime
	case p.count == 1 && a.length == 8: // 20240301
		day, err = civilDate(digits{a.value / 10000, 4}, digits{a.value / 100 % 100, 2}, digits{a.value % 100, 2})
	case p.count == 2 && yearFirst && b.length == 2 && p.separator != '.' && p.separator != 0: // 2024-03
		day, err = civilDate(a, b, one)
	case p.count == 2 && b.length == 4 && p.separator == '/': // 03/2024
		day, err = civilDate(b, a, one)
	case p.count != 3, p.separator == 0 && (!p.hasClock || p.hasComma): // only a clock shows that 01 03 2024 is a date
		err = ErrNotTime
	case yearFirst:
		day, err = civilDate(a, b, c)
	case order != "":
		day, err = p.dateIn(order)
		ordered = true
	default:
		day, err = p.onlyDate()
		ordered = true
	}
	return day, ordered, err
}

func (p *timeParts) dateIn(order DateOrder) (time.Time, error) {
	a, b, c := p.numbers[0], p.numbers[1], p.numbers[2]
	switch order {
	case DayFirst:
		return civilDate(c, b, a)
	case MonthFirst:
		return civilDate(c, a, b)
	default:
		return civilDate(a, b, c)
	}
}

// onlyDate returns the day on which all plausible orders agree.
func (p *timeParts) onlyDate() (time.Time, error) {
	found, err := time.Time{}, ErrNotTime
	for _, order := range [...]DateOrder{DayFirst, MonthFirst, YearFirst} {
		// A short year comes first in 24-03-01, a clipped ISO date, but hardly ever
		// with slashes or dots.
		if order == YearFirst && p.separator != '-' {
			continue
		}
		day, misfit := p.dateIn(order)
		if misfit != nil {
			continue
		}
		if err == nil && !day.Equal(found) {
			return time.Time{}, ErrAmbiguousDate
		}
		found, err = day, nil
	}
	return found, err
}

// FirstShortYear starts the century that a date's two-digit year is in, as in POSIX.
const FirstShortYear = 1969

func inCentury(twoDigits, firstYear int) int { return firstYear + (twoDigits+100-firstYear%100)%100 }

func civilDate(year, month, day digits) (time.Time, error) {
	y := year.value
	if year.length == 2 {
		y = inCentury(y, FirstShortYear)
	} else if year.length != 4 {
		return time.Time{}, ErrNotTime
	}
	t := time.Date(y, time.Month(month.value), day.value, 0, 0, 0, 0, time.UTC)
	if y < 1000 || month.length > 2 || day.length > 2 || t.Day() != day.value || int(t.Month()) != month.value {
		return time.Time{}, ErrNotTime
	}
	return t, nil
}
