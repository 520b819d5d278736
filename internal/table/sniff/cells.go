// Package sniff judges cells and rows on their own, before anything is known of
// their columns. The separator, the sheet, the header and each column's kind are
// guessed from what it says.
package sniff

import (
	"errors"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/source"
)

// AnyNumber reads c with a decimal point, or failing that a decimal comma.
func AnyNumber(c source.Cell) (float64, bool) {
	if c.IsNumber {
		return c.Number, true
	}
	n, ok := numeral.Split(c.Text)
	if !ok {
		if n, ok = numeral.SplitAmount(c.Text); !ok || !n.IsMoney() {
			return 0, false
		}
	}
	if v, ok := n.Value(numeral.Point); ok {
		return v, true
	}
	return n.Value(numeral.Comma)
}

// LooksLikeNumber reports whether c is a number with either decimal mark.
func LooksLikeNumber(c source.Cell) bool {
	_, ok := AnyNumber(c)
	return ok
}

// LooksLikeTime reports whether c is a date or time, and not bare digits.
func LooksLikeTime(c source.Cell) bool {
	_, err := schema.ParseTime(c.Text, "")
	return !errors.Is(err, schema.ErrNotTime) && strings.TrimLeftFunc(c.Text, numeral.IsDigit) != ""
}

func isDuration(c source.Cell) bool {
	_, ok := numeral.ReadNotation(c.Text, schema.Duration)
	return ok
}

// LooksLikeValue reports whether c is a number, a time, a duration or a truth value.
func LooksLikeValue(c source.Cell) bool {
	_, isBool := schema.ParseBool(c.Text)
	return isBool || LooksLikeNumber(c) || LooksLikeTime(c) || isDuration(c)
}

// IsWord reports whether c is text that is neither a value nor a mark for a missing one.
func IsWord(c source.Cell) bool { return !c.Empty() && !IsMissingWord(c.Text) && !LooksLikeValue(c) }
