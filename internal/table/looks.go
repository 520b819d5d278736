// Package sniff judges cells and rows on their own, before anything is known of
// their columns. The separator, the sheet, the header and each column's kind are
// guessed from what it says.
package table

import (
	"errors"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// anyNumber reads c with a decimal point, or failing that a decimal comma.
func anyNumber(c cell) (float64, bool) {
	if c.isNumber {
		return c.number, true
	}
	n, ok := splitNumeral(c.text)
	if !ok {
		return 0, false
	}
	if v, ok := n.value(pointMark); ok {
		return v, true
	}
	return n.value(commaMark)
}

// looksLikeNumber reports whether c is a number with either decimal mark.
func looksLikeNumber(c cell) bool {
	_, ok := anyNumber(c)
	return ok
}

// looksLikeTime reports whether c is a date or time, and not bare digits.
func looksLikeTime(c cell) bool {
	_, err := schema.ParseTime(c.text, "")
	return !errors.Is(err, schema.ErrNotTime) && strings.TrimLeftFunc(c.text, isDigit) != ""
}

// looksLikeValue reports whether c is a number, a time or a truth value.
func looksLikeValue(c cell) bool {
	_, isBool := schema.ParseBool(c.text)
	return isBool || looksLikeNumber(c) || looksLikeTime(c)
}

// isWord reports whether c is text that is neither a value nor a mark for a missing one.
func isWord(c cell) bool { return !c.empty() && !isMissingWord(c.text) && !looksLikeValue(c) }
