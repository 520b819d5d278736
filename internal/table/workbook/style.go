package workbook

import (
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gpstream/gpstream/internal/table/source"
)

// numberStyle is what a cell's number format says that its number means. All
// else about the format, such as rounding, is only for show.
type numberStyle int

const (
	plainStyle numberStyle = iota
	dateStyle
	clockStyle
)

func (b *Book) loadStyles(name string) error {
	if b.find(name) == nil {
		return nil
	}
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	if err := b.decode(name, &styles); err != nil {
		return err
	}
	custom := map[int]numberStyle{}
	for _, f := range styles.Custom {
		custom[f.ID] = customStyle(f.Code)
	}
	for _, f := range styles.Cells {
		style, ok := custom[f.ID]
		if !ok {
			style = builtInStyle(f.ID)
		}
		b.styles = append(b.styles, style)
	}
	return nil
}

// builtInStyle knows the numbered formats of ECMA-376. Number 46, [h]:mm:ss, is
// a duration, and stays a number of days.
func builtInStyle(id int) numberStyle {
	switch {
	case 18 <= id && id <= 21, id == 32, id == 33, id == 45, id == 47:
		return clockStyle
	case 14 <= id && id <= 22, 27 <= id && id <= 36, 50 <= id && id <= 58:
		return dateStyle
	default:
		return plainStyle
	}
}

var (
	durationCode = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	literalCode  = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|general`)
)

func customStyle(code string) numberStyle {
	code = strings.ToLower(code)
	if durationCode.MatchString(code) {
		return plainStyle
	}
	code = literalCode.ReplaceAllString(code, "")
	switch {
	case strings.Contains(code, "#"), strings.HasPrefix(code, "0"):
		return plainStyle
	case strings.ContainsAny(code, "yd"), strings.Contains(code, "mmm"):
		return dateStyle
	case strings.ContainsAny(code, "hs"):
		return clockStyle
	default:
		return plainStyle
	}
}

// styledCell turns a number of days into a date or time, if its style says so.
func (b *Book) styledCell(v float64, style int) source.Cell {
	const daysToYear10000, millisecondsPerDay = 2_958_466, 86_400_000
	if style < 0 || style >= len(b.styles) || b.styles[style] == plainStyle || !(v >= 0 && v < daysToYear10000) {
		return source.NumberCell(v)
	}
	// A float holds a present-day date to about a microsecond; spreadsheets go to
	// the millisecond, while excelize would round to the second.
	days, fraction := math.Modf(v)
	clock := time.Duration(math.Round(fraction*millisecondsPerDay)) * time.Millisecond
	if b.styles[style] == clockStyle && days == 0 {
		return source.TextCell(time.Time{}.Add(clock).Format(source.ClockLayout))
	}
	day, err := excelize.ExcelDateToTime(days, b.from1904)
	if err != nil {
		return source.NumberCell(v)
	}
	return source.TimeCell(day.Add(clock))
}
