package source

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Cell is text, or a number from a format that stores numbers as such, where
// no decimal mark is in doubt.
type Cell struct {
	Text     string // for a number, its spelling if the format has one
	Number   float64
	IsNumber bool
}

// TextCell returns a cell of text, trimmed.
func TextCell(text string) Cell { return Cell{Text: Trim(text)} }

// NumberCell returns a number that has no spelling of its own.
func NumberCell(v float64) Cell { return Cell{Number: v, IsNumber: true} }

// Empty reports whether the cell holds neither text nor a number.
func (c Cell) Empty() bool { return c.Text == "" && !c.IsNumber }

func (c Cell) String() string {
	if c.Text != "" || !c.IsNumber {
		return c.Text
	}
	return string(AppendFloat(nil, c.Number))
}

// ClockLayout writes a time of day, with a fraction only if it has one.
const ClockLayout = "15:04:05.999999999"

// TimeCell writes t in UTC as ISO 8601, and midnight as a bare date.
func TimeCell(t time.Time) Cell {
	t = t.UTC()
	if t.Equal(t.Truncate(24 * time.Hour)) {
		return TextCell(t.Format(time.DateOnly))
	}
	return TextCell(t.Format(time.DateOnly + "T" + ClockLayout))
}

// AppendFloat writes the shortest digits that read back exactly, with an
// exponent only where plain digits would be unwieldy.
func AppendFloat(dst []byte, v float64) []byte {
	size, start := math.Abs(v), len(dst)
	if size == 0 || size >= 1e15 && size < 1e21 {
		return strconv.AppendFloat(dst, v, 'f', -1, 64)
	}
	// Moving the point is quicker than strconv's plain form, which appends digit by digit.
	if dst = strconv.AppendFloat(dst, v, 'e', -1, 64); !(size >= 1e-5 && size < 1e21) {
		return dst
	}
	if v < 0 {
		start++
	}
	end := len(dst) - len("e+00")
	exponent := int(dst[end+2]-'0')*10 + int(dst[end+3]-'0')
	isNegative, decimals := dst[end+1] == '-', max(end-start-2, 0)
	var digits [17]byte
	digits[0] = dst[start]
	copy(digits[1:], dst[end-decimals:end])
	switch dst = dst[:start]; {
	case isNegative:
		return append(append(dst, "0.0000"[:1+exponent]...), digits[:1+decimals]...)
	case decimals <= exponent:
		return append(append(dst, digits[:1+decimals]...), "00000000000000"[:exponent-decimals]...)
	}
	return append(append(append(dst, digits[:1+exponent]...), '.'), digits[1+exponent:1+decimals]...)
}

// Trim removes spaces, and the invisible marks that copying text leaves behind.
func Trim(s string) string {
	if s == "" || isVisibleASCII(s[0]) && isVisibleASCII(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

func isVisibleASCII(b byte) bool { return ' ' < b && b < utf8.RuneSelf }
