// Package numeral reads numbers as people write them: 1.234,5 €, (12), 50 %.
//
// Reading takes two steps, because 1,234 alone does not show its decimal mark.
// [Split] takes the text apart, and [Numeral.Value] reads it with a given mark.
package numeral

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/gpstream/gpstream/internal/table/source"
)

// Mark is a decimal mark. The other of the two then groups thousands.
type Mark byte

// The decimal marks. NoMark stands for one that is not known.
const (
	NoMark Mark = 0
	Point  Mark = '.'
	Comma  Mark = ','
)

func (m Mark) String() string {
	if m == Comma {
		return "comma"
	}
	return "point"
}

// MarkNamed undoes [Mark.String]. Any other name gives NoMark.
func MarkNamed(name string) Mark {
	switch name {
	case "point":
		return Point
	case "comma":
		return Comma
	default:
		return NoMark
	}
}

// Numeral is a number as people write it, taken apart but not yet read.
type Numeral struct {
	negative bool
	Digits   string // with decimal and thousands marks
	exponent string // the signed digits after the e
	Power    int    // of ten, for an amount that is shortened
	Unit     string // a currency, a percent sign or a unit of measure
}

const groupSpaces = " \u00a0\u202f\u2009'’"

// attachedUnits may follow a number with no space. Other letters there make a
// code, such as 3rd or 12B.
var attachedUnits = strings.Fields("% ‰ ° °C °F ℃ mg g kg lb lbs oz nm µm μm mm cm m km ft ml mL L ns µs μs ms s min h " +
	"Hz kHz MHz GHz mV V mA W kW MW kWh Pa hPa kPa MPa bar psi dB KB kB MB GB TB px ppm rpm mph km/h m/s m² m³")

var currencyPrefixes = strings.Fields("US$ R$ A$ C$ USD EUR GBP CHF JPY CNY INR CAD AUD")

// Split takes text apart, if it has the form of a number.
func Split(text string) (Numeral, bool) {
	n, rest, ok := splitDigits(text)
	if !ok || rest == "" {
		return n, ok
	}
	if n.Unit != "" {
		return n, false
	}
	n.Unit = source.Trim(rest)
	return n, IsUnit(n.Unit, n.Unit != rest)
}

// splitDigits takes all that comes before a unit.
func splitDigits(text string) (n Numeral, rest string, ok bool) {
	if strings.Contains(text, "\xef") { // the first byte of the full-width digits
		text = width.Fold.String(text)
	}
	if len(text) > 2 && text[0] == '(' && text[len(text)-1] == ')' { // accountants' negative
		n.negative, text = true, text[1:len(text)-1]
	}
	text, signed := n.cutSign(text)
	text = n.cutCurrency(text)
	if !signed && n.Unit != "" {
		text, signed = n.cutSign(text)
	}
	end := digitsEnd(text)
	if end == 0 {
		return n, "", false
	}
	n.Digits, text = text[:end], n.cutExponent(text[end:])
	if text == "-" && !signed && !n.negative && strings.ContainsAny(n.Digits, ".,") { // as ledgers print it
		n.negative, text = true, ""
	}
	return n, text, true
}

func (n *Numeral) cutSign(text string) (rest string, signed bool) {
	r, size := utf8.DecodeRuneInString(text)
	if n.negative || !strings.ContainsRune("+-−–‐‑", r) {
		return text, false
	}
	n.negative = r != '+'
	return text[size:], true
}

func (n *Numeral) cutCurrency(text string) string {
	r, size := utf8.DecodeRuneInString(text)
	if unicode.Is(unicode.Sc, r) {
		n.Unit = text[:size]
	} else if unicode.IsUpper(r) {
		for _, prefix := range currencyPrefixes {
			if strings.HasPrefix(text, prefix) {
				n.Unit = prefix
			}
		}
	}
	if n.Unit == "" {
		return text
	}
	return source.Trim(text[len(n.Unit):])
}

// digitsEnd returns the length of the digits and marks that start text, or 0 if
// there is no digit among them.
func digitsEnd(text string) int {
	end, hasDigit := 0, false
	for i, r := range text {
		switch {
		case IsDigit(r):
			end, hasDigit = i+1, true
		case r == '.' || r == ',':
			end = i + 1
		case i != end || !hasDigit || !strings.ContainsRune(groupSpaces, r):
			if !hasDigit {
				return 0
			}
			return end
		}
	}
	if !hasDigit {
		return 0
	}
	return end
}

// IsDigit accepts only the ASCII digits.
func IsDigit(r rune) bool { return '0' <= r && r <= '9' }

// cutExponent also takes Fortran's 1.5D+03.
func (n *Numeral) cutExponent(text string) string {
	if text == "" || !strings.ContainsRune("eEdD", rune(text[0])) {
		return text
	}
	var power Numeral
	unsigned, signed := power.cutSign(text[1:])
	rest := strings.TrimLeftFunc(unsigned, IsDigit)
	if rest == unsigned || !signed && (text[0] == 'd' || text[0] == 'D') {
		return text
	}
	n.exponent = unsigned[:len(unsigned)-len(rest)]
	if power.negative {
		n.exponent = "-" + n.exponent
	}
	return rest
}

// IsUnit reports whether text could follow a number as its unit. Any short word
// could, if it is spaced from the number.
func IsUnit(text string, spaced bool) bool {
	first, size := utf8.DecodeRuneInString(text)
	if size == len(text) && unicode.Is(unicode.Sc, first) || slices.Contains(attachedUnits, text) {
		return true
	}
	const maxUnitBytes = 10
	return spaced && len(text) <= maxUnitBytes && unicode.IsLetter(first) &&
		!strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !strings.ContainsRune("/²³", r) })
}

// Value reads the numeral with the given decimal mark. It fails if the other
// marks do not stand between groups of thousands.
func (n Numeral) Value(decimal Mark) (float64, bool) {
	whole, fraction, _ := strings.Cut(n.Digits, string(rune(decimal)))
	isMark := func(r rune) bool { return !IsDigit(r) }
	if strings.ContainsFunc(fraction, isMark) || strings.ContainsFunc(whole, isMark) && (n.exponent != "" || !inThousands(whole)) {
		return 0, false
	}
	var room [48]byte
	plain := room[:0]
	if n.negative {
		plain = append(plain, '-')
	}
	for _, r := range whole {
		if IsDigit(r) {
			plain = append(plain, byte(r))
		}
	}
	plain = append(append(plain, '.'), fraction...)
	// Shifting the exponent makes 12.3% the same float as 0.123; dividing may not.
	power := n.Power
	if n.exponent != "" {
		parsed, err := strconv.ParseInt(n.exponent, 10, 32)
		if err != nil {
			return 0, false
		}
		power += int(parsed)
	}
	if n.Unit == "%" {
		power -= 2
	}
	plain = strconv.AppendInt(append(plain, 'e'), int64(power), 10)
	v, err := strconv.ParseFloat(string(plain), 64)
	return v, err == nil
}

// inThousands accepts 1,234,567 and India's 12,34,567, with any one group mark.
func inThousands(whole string) bool {
	end := strings.IndexFunc(whole, func(r rune) bool { return !IsDigit(r) })
	if end == 0 || end > 3 || whole[0] == '0' {
		return false
	}
	groupMark, size := utf8.DecodeRuneInString(whole[end:])
	last := 0
	for group := range strings.SplitSeq(whole[end+size:], string(groupMark)) {
		last = len(group)
		if last != 3 && (last != 2 || groupMark != ',') || strings.TrimLeftFunc(group, IsDigit) != "" {
			return false
		}
	}
	return last == 3
}

// OwnMark returns the decimal mark that the numeral can only have: a point for
// 1.5, and none for 15 or 1.500.
func (n Numeral) OwnMark() Mark {
	_, asPoint := n.Value(Point)
	_, asComma := n.Value(Comma)
	switch {
	case asPoint == asComma:
		return NoMark
	case asPoint:
		return Point
	default:
		return Comma
	}
}

// ParsePlain is the fast path, for numbers as programs write them. It shuts
// out the words and hexadecimal forms that strconv would take.
func ParsePlain(text string, allowPoint bool) (float64, bool) {
	if v, ok := parseShort(text, allowPoint); ok {
		return v, true
	}
	for i := range len(text) {
		if b := text[i]; b-'0' > 9 && b != '-' && (b != '.' || !allowPoint) && b != 'e' && b != 'E' && b != '+' {
			return 0, false
		}
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseShort reads the commonest cells in a third of strconv's time. Up to 15 digits and their
// power of ten are both exact, so their quotient is correctly rounded (Clinger, 1990).
func parseShort(text string, allowPoint bool) (float64, bool) {
	if text == "" || len(text) >= len(powersOfTen) {
		return 0, false
	}
	first := 0
	if text[0] == '-' {
		first = 1
	}
	digits, point := int64(0), -1
	for i := first; i < len(text); i++ {
		switch b := text[i]; {
		case b-'0' <= 9:
			digits = 10*digits + int64(b-'0')
		case b == '.' && allowPoint && point < 0:
			point = i
		default:
			return 0, false
		}
	}
	v := float64(digits)
	if point >= 0 {
		v /= powersOfTen[len(text)-1-point]
	}
	hasDigit := len(text)-first > 1 || len(text) > first && point < 0
	return v * float64(1-2*first), hasDigit
}
