package sniff

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Some spellings have two readings, and only a sample of their column can tell
// which is meant. These functions take such a sample, without missing values.

// FewLevels is as many different values as are likelier to be labels than measurements.
const FewLevels = 10

// Distinct returns the different values among cells.
func Distinct(cells []source.Cell) (values []source.Cell) {
	seen := map[source.Cell]bool{}
	for _, c := range cells {
		if !seen[c] {
			seen[c], values = true, append(values, c)
		}
	}
	return values
}

// outnumber reports whether strays are so few that they are mistakes, and not a
// sign that the whole column holds codes.
func outnumber(values, strays int) bool { return values > 0 && values >= 4*strays }

var numberedLabel = regexp.MustCompile(`^(-?\d+(?:\.\d+)*)([.,]?)\s+([^\d\s].*)$`)

// AreNumberedLabels tells "1. Male" and "2 Female" from numbers with a unit: each
// text goes with one number, or follows the point of an ordinal.
func AreNumberedLabels(sample []source.Cell) bool {
	numberOf := map[string]string{}
	labels, ordinals, units, numbers, oneEach := 0, 0, 0, 0, true
	for _, c := range Distinct(sample) {
		parts := numberedLabel.FindStringSubmatch(c.Text)
		if parts == nil || LooksLikeTime(c) || isShorthandTime(c) {
			if LooksLikeValue(c) {
				numbers++
			}
			continue
		}
		number, point, text := parts[1], parts[2], parts[3]
		labels, ordinals = labels+1, ordinals+len(point)
		if _, isAmount := numeral.SplitAmount(c.Text); isAmount || numeral.IsUnit(text, false) {
			units++
		}
		if other, seen := numberOf[text]; seen && other != number {
			oneEach = false
		}
		numberOf[text] = number
	}
	switch {
	case labels <= numbers:
		return false
	case ordinals == labels:
		return len(numberOf) > 1 || units == 0
	default:
		return oneEach && len(numberOf) > 1 && 2*units < labels
	}
}

// CouldBeShorthand reports whether c is an amount or a time, if its column says so.
func CouldBeShorthand(c source.Cell) bool {
	_, isAmount := numeral.SplitAmount(c.Text)
	return isAmount || isShorthandTime(c)
}

func isShorthandTime(c source.Cell) bool {
	_, err := schema.ParseShorthand(c.Text, "")
	return !errors.Is(err, schema.ErrNotTime)
}

// AreAmounts tells 850K and 1.2M from 300 K of temperature, seat 12B, and the
// levels 4K and 8K.
func AreAmounts(sample []source.Cell) bool {
	values, powers := Distinct(sample), map[int]bool{}
	var amounts, strays, asUnits int
	var fraction, large, otherCodes bool
	for _, c := range values {
		n, isAmount := numeral.SplitAmount(c.Text)
		v, isNumber := AnyNumber(c)
		switch {
		case isAmount && n.IsMoney():
			return true
		case isAmount:
			amounts, powers[n.Power] = amounts+1, true
			fraction = fraction || strings.ContainsAny(n.Digits, ".,")
			if isNumber {
				asUnits++
			}
		case isNumber:
			large = large || v >= 1000 && !strings.ContainsFunc(c.Text, unicode.IsLetter)
		default:
			strays, otherCodes = strays+1, otherCodes || numeral.IsDigit(rune(c.Text[0]))
		}
	}
	switch {
	case amounts == 0 || !outnumber(len(values)-strays, strays), otherCodes && !fraction && len(values) < 10*strays:
		return false
	case len(powers) > 1:
		return true
	case asUnits > 0: // 950,000 beside 1.2 million
		return large && slices.ContainsFunc(values, hasMagnitudeWord)
	case slices.ContainsFunc(values, hasMagnitudeWord):
		return true
	case len(values) <= FewLevels && 2*len(values) <= len(sample):
		return false
	default:
		isLong := func(c source.Cell) bool { return len(c.Text) > len("8K") }
		return fraction || amounts > 1 && (powers[3] || powers[6]) && slices.ContainsFunc(values, isLong) || amounts > FewLevels && amounts == len(values)
	}
}

// hasMagnitudeWord reports whether c is shortened by more than a single letter.
func hasMagnitudeWord(c source.Cell) bool {
	word := c.Text[len(strings.TrimRightFunc(c.Text, unicode.IsLetter)):]
	return len(word) > 1 && word != "mm" && numeral.Magnitude(word) > 0
}

// AreShorthandTimes reports whether the sample needs [schema.ParseShorthand]. If it
// would, but for Jan-20 looking like a day without its year, areDays says so.
func AreShorthandTimes(sample []source.Cell) (areTimes, areDays bool) {
	var doubtful []time.Time
	values, shorthand, strays, sureMonths := Distinct(sample), 0, 0, 0
	for _, c := range values {
		switch m, err := schema.ParseShorthand(c.Text, ""); {
		case LooksLikeTime(c):
		case errors.Is(err, schema.ErrNotTime):
			strays++
		case m.CouldBeDay:
			shorthand, doubtful = shorthand+1, append(doubtful, time.Unix(int64(m.Seconds()), 0).UTC())
		default:
			shorthand, sureMonths = shorthand+1, sureMonths+1
		}
	}
	// One mistyped date among many, such as 12.00.24, is no time of day.
	if !outnumber(shorthand, strays) || 10*shorthand < len(values) {
		return false, false
	}
	areTimes = sureMonths > 0 || areMonthsOfYears(doubtful)
	return areTimes, !areTimes
}

// areMonthsOfYears asks for a year with several months, and fewer years than a month has days.
func areMonthsOfYears(months []time.Time) bool {
	const fewestDays = 28
	years := map[int]bool{}
	for _, t := range months {
		years[t.Year()] = true
	}
	span := slices.MaxFunc(months, time.Time.Compare).Year() - slices.MinFunc(months, time.Time.Compare).Year() + 1
	return len(months) > len(years) && (span < fewestDays || len(years) > 12 && isMonthly(months))
}

// isMonthly reports whether most values come a month after, or before, the one above.
func isMonthly(months []time.Time) bool {
	steps := 0
	for i, t := range months[1:] {
		if t.Equal(months[i].AddDate(0, 1, 0)) || t.Equal(months[i].AddDate(0, -1, 0)) {
			steps++
		}
	}
	return 2*steps > len(months)
}

// Notation returns the one that the sample is written in, or "". A value that has another reading,
// as 2005-06 and 12:30:00 do, cannot show it alone.
func Notation(sample []source.Cell) schema.Notation {
	values := Distinct(sample)
	var seasons, durations, onlyDurations, otherTimes int
	for _, c := range values {
		_, isSeason := numeral.ReadNotation(c.Text, schema.Season)
		switch {
		case isSeason:
			seasons++
		case isDuration(c) && !LooksLikeNumber(c) && !LooksLikeTime(c):
			onlyDurations++
		case isDuration(c):
			durations++
		case LooksLikeTime(c):
			otherTimes++
		}
	}
	switch durations += onlyDurations; {
	case seasons > 1 && otherTimes == 0 && outnumber(seasons, len(values)-seasons):
		return schema.Season
	case onlyDurations > 0 && outnumber(durations, len(values)-durations):
		return schema.Duration
	default:
		return ""
	}
}

var ratio = regexp.MustCompile(`^1:[1-9]\d*$`)

// AreRatios tells the dilutions 1:10, 1:20 and 1:40 from times of day, which would not all be within one hour.
func AreRatios(sample []source.Cell) bool {
	return allMatch(sample, ratio) && len(Distinct(sample)) <= 2*FewLevels
}

var digitsOnly = regexp.MustCompile(`^\d+$`)

// ArePaddedCodes recognises text such as 010 and 020, in a format that could have stored numbers.
func ArePaddedCodes(sample []source.Cell) bool {
	return allMatch(sample, digitsOnly) && slices.ContainsFunc(sample, func(c source.Cell) bool { return len(c.Text) > 1 && c.Text[0] == '0' })
}

func allMatch(sample []source.Cell, form *regexp.Regexp) bool {
	return len(sample) > 0 && !slices.ContainsFunc(sample, func(c source.Cell) bool { return !form.MatchString(c.Text) })
}
