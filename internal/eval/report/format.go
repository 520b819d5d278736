package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// label makes a name from the user's table fit for a heading or a sentence.
func label(name string) string { return chart.Abridge(name, 80) }

// labelWithUnit names a column, with its unit if the table gave one.
func labelWithUnit(c *schema.Column) string {
	if c.Unit == "" {
		return label(c.Name)
	}
	return label(c.Name + " (" + c.Unit + ")")
}

// number gives three significant digits, and keeps trailing zeros so that a
// column of figures lines up.
func number(v float64) string {
	text := strings.TrimSuffix(fmt.Sprintf("%#.3g", v), ".")
	if size := math.Abs(v); size >= 999.5 && size < 1e7 {
		text = humanize.Comma(int64(math.Round(v)))
	}
	return strings.ReplaceAll(text, "-", "−")
}

func percent(share float64) string { return strconv.FormatFloat(100*share, 'f', 1, 64) + "%" }

// count gives a number with its noun: "1 row", "1,500 rows".
func count(n int, noun string) string {
	return humanize.Comma(int64(n)) + " " + english.PluralWord(n, noun, "")
}
