package schema

import (
	"cmp"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// FirstShorthandYear starts the century that a shorthand's two-digit year is in.
// Monthly and quarterly series reach further back than they look ahead.
const FirstShorthandYear = 1940

// periodForms are the ways to write a year and a part of it. Two digits are a
// year only beside a quarter or a month's name.
var periodForms = compileForms(
	`YEAR GAP PART \s?NUMBER`,             // 2020Q1, 2020M01, 2020-W05
	`MONTH \.?[-/_\s]? SHORT`,             // Jan-20
	`PART \s?NUMBER GAP YEAR`,             // Q1 2020
	`NUMBER ORDINAL QUARTER GAP YEAR`,     // 1Q2020, 1st quarter 2020
	`NUMBER ORDINAL QUARTER GAP SHORT`,    // 1Q20
	`QUARTER (?P<number>\d)[-/\s]? SHORT`, // Q1-20
	`SHORT GAP QUARTER NUMBER`,            // 20Q1
	`SHORT - MONTH`,                       // 20-Jan
	`NUMBER - YEAR`,                       // 01-2020
)

func compileForms(forms ...string) (compiled []*regexp.Regexp) {
	pieces := strings.NewReplacer(
		" ", "", "GAP", `[-/:_.,\s]{0,2}`, "ORDINAL", `(?:st|nd|rd|th)?\s?`, "NUMBER", `(?P<number>\d\d?)`,
		"YEAR", `(?P<year>(?:1[6-9]|2[01])\d\d)`, "SHORT", `(?P<mark>['’])?(?P<year>\d\d)`, "MONTH", `(?P<month>[a-z]{3,9})`,
		"PART", `(?P<part>q|qtr|quarter|h|s|m|w|wk|week)`, "QUARTER", `(?P<part>q|qtr|quarter)`,
	)
	for _, form := range forms {
		compiled = append(compiled, regexp.MustCompile("^"+pieces.Replace(form)+"$"))
	}
	return compiled
}

// otherClock matches 18.00.00 and 18h30, alone or after a date.
var otherClock = regexp.MustCompile(`^(|.*\d[\sT]+)(\d\d?)(?:\.(\d\d)\.(\d\d)|h(\d\d))(\D.*)?$`)

// ParseShorthand reads spellings that could as well be codes, so that only a whole
// column can show them to be times: Jan-20, 2020Q1 and 18.00.00. A period stands
// for its start. The error is [ErrNotTime] for any other spelling.
func ParseShorthand(text string, order DateOrder) (Moment, error) {
	if len(text) > maxTimeLength {
		return Moment{}, ErrNotTime
	}
	if m := otherClock.FindStringSubmatch(text); m != nil {
		return ParseTime(m[1]+m[2]+":"+m[3]+m[5]+":"+cmp.Or(m[4], "00")+m[6], order)
	}
	text = strings.ToLower(strings.Join(strings.Fields(text), " "))
	for _, form := range periodForms {
		if m := form.FindStringSubmatch(text); m != nil {
			return periodStart(func(name string) string {
				if i := form.SubexpIndex(name); i > 0 {
					return m[i]
				}
				return ""
			})
		}
	}
	return Moment{}, ErrNotTime
}

// ReadTime is [ParseTime], which takes shorthand first if the column is known to have it.
func ReadTime(text string, order DateOrder, shorthand bool) (Moment, error) {
	if shorthand {
		if m, err := ParseShorthand(text, order); !errors.Is(err, ErrNotTime) {
			return m, err
		}
	}
	return ParseTime(text, order)
}

func periodStart(piece func(name string) string) (Moment, error) {
	year, _ := strconv.Atoi(piece("year")) // the forms allow only digits
	number, _ := strconv.Atoi(piece("number"))
	couldBeDay := piece("month") != "" && piece("mark") == "" && 1 <= year && year <= 31
	if year < 100 {
		year = inCentury(year, FirstShorthandYear)
	}
	months := 1
	switch piece("part") {
	case "w", "wk", "week":
		return weekStart(year, number)
	case "q", "qtr", "quarter":
		months = 3
	case "h", "s":
		months = 6
	}
	if name := piece("month"); name != "" {
		number = monthNamed(name)
	}
	if number < 1 || number*months > 12 {
		return Moment{}, ErrNotTime
	}
	return Moment{instant: time.Date(year, time.Month((number-1)*months+1), 1, 0, 0, 0, 0, time.UTC), CouldBeDay: couldBeDay}, nil
}

// weekStart goes by ISO 8601: week 1 holds 4 January, and starts on a Monday.
func weekStart(year, week int) (Moment, error) {
	if week > 53 {
		return Moment{}, ErrNotTime
	}
	fourth := time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC)
	sinceMonday := (int(fourth.Weekday()) + 6) % 7
	return Moment{instant: fourth.AddDate(0, 0, 7*(week-1)-sinceMonday)}, nil
}
