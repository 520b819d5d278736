package numeral

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// ReadNotation returns the number that text stands for, if it is in the notation.
func ReadNotation(text string, notation schema.Notation) (float64, bool) {
	switch notation {
	case schema.Duration:
		return readDuration(text)
	case schema.Season:
		return readSeason(text)
	default:
		return 0, false
	}
}

// durationForms are those of pandas, Python and PostgreSQL, and ISO 8601's. A sign on the days is theirs alone.
var durationForms = []*regexp.Regexp{
	regexp.MustCompile(`^(?:(?P<days>-?\d{1,9}) days?,? \+?|(?P<sign>-))?(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:\.\d+)?)$`),
	regexp.MustCompile(`^(?P<days>-?\d{1,9}) days?$`),
	regexp.MustCompile(`^(?P<sign>-)?P(?:(?P<days>-?\d{1,9})D)?T(?:(?P<hours>\d{1,9})H)?(?:(?P<minutes>\d{1,9})M)?(?:(?P<seconds>\d{1,9}(?:\.\d+)?)S)?$`),
}

var secondsIn = map[string]float64{"days": 24 * 60 * 60, "hours": 60 * 60, "minutes": 60, "seconds": 1}

func readDuration(text string) (seconds float64, ok bool) {
	if !strings.ContainsFunc(text, IsDigit) {
		return 0, false
	}
	for _, form := range durationForms {
		parts := form.FindStringSubmatch(text)
		for i, part := range parts {
			count, _ := strconv.ParseFloat(part, 64) // 0 for a part that is absent
			seconds += count * secondsIn[form.SubexpNames()[i]]
		}
		if i := form.SubexpIndex("sign"); parts != nil && i > 0 && parts[i] != "" {
			return -seconds, true
		}
		if parts != nil {
			return seconds, true
		}
	}
	return 0, false
}

var season = regexp.MustCompile(`^([12]\d{3})[-/–](\d\d|\d{4})$`)

func readSeason(text string) (firstYear float64, ok bool) {
	parts := season.FindStringSubmatch(text)
	if parts == nil {
		return 0, false
	}
	year, _ := strconv.Atoi(parts[1]) // the form allows only digits
	return float64(year), strings.HasSuffix(strconv.Itoa(year+1), parts[2])
}
