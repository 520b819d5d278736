package table

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// cell is text, or a number from a format that stores numbers as such, where
// no decimal mark is in doubt.
type cell struct {
	text     string // for a number, its spelling if the format has one
	number   float64
	isNumber bool
}

// textCell returns a cell of text, trimmed.
func textCell(text string) cell { return cell{text: trim(text)} }

// numberCell returns a number that has no spelling of its own.
func numberCell(v float64) cell { return cell{number: v, isNumber: true} }

// empty reports whether the cell holds neither text nor a number.
func (c cell) empty() bool { return c.text == "" && !c.isNumber }

func (c cell) String() string {
	if c.text != "" || !c.isNumber {
		return c.text
	}
	return string(appendFloat(nil, c.number))
}

// clockLayout writes a time of day, with a fraction only if it has one.
const clockLayout = "15:04:05.999999999"

// timeCell writes t in UTC as ISO 8601, and midnight as a bare date.
func timeCell(t time.Time) cell {
	t = t.UTC()
	if t.Equal(t.Truncate(24 * time.Hour)) {
		return textCell(t.Format(time.DateOnly))
	}
	return textCell(t.Format(time.DateOnly + "T" + clockLayout))
}

// appendFloat writes the shortest digits that read back exactly, with an
// exponent only where plain digits would be unwieldy.
func appendFloat(dst []byte, v float64) []byte {
	if size := math.Abs(v); size != 0 && (size < 1e-5 || size >= 1e21) {
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}

// trim removes spaces, and the invisible marks that copying text leaves behind.
func trim(s string) string {
	if s == "" || isVisibleASCII(s[0]) && isVisibleASCII(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

func isVisibleASCII(b byte) bool { return ' ' < b && b < utf8.RuneSelf }
