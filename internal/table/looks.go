package table

import (
	"errors"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// These functions judge a cell on its own, before anything is known of its column.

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

func looksLikeNumber(c cell) bool {
	_, ok := anyNumber(c)
	return ok
}

func looksLikeTime(c cell) bool {
	_, err := schema.ParseTime(c.text, "")
	return !errors.Is(err, schema.ErrNotTime) && strings.TrimLeftFunc(c.text, isDigit) != ""
}

func looksLikeValue(c cell) bool {
	_, isBool := schema.ParseBool(c.text)
	return isBool || looksLikeNumber(c) || looksLikeTime(c)
}

var (
	// missingLevels mean "no value" in any column.
	missingLevels = []string{"na", "n/a", "nan", "null", "<na>", "nat", `\n`, "?"}
	// missingNumbers do so among numbers and times, but could be real levels.
	missingNumbers = []string{"none", "nil", "n.a.", "-", "--", "–", "—", ".", "-nan"}
	infinities     = []string{"inf", "-inf", "+inf", "infinity", "-infinity", "+infinity", "∞", "-∞"}
	errorValues    = []string{"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)

func isOneOf(text string, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return len(word) == len(text) && strings.EqualFold(word, text) })
}

// isErrorValue recognises what a spreadsheet shows for a failed formula.
func isErrorValue(text string) bool { return isOneOf(text, errorValues) }

func isMissingLevel(text string) bool { return isOneOf(text, missingLevels) || isErrorValue(text) }

func isMissingWord(text string) bool {
	return isMissingLevel(text) || isOneOf(text, missingNumbers) || isOneOf(text, infinities)
}
