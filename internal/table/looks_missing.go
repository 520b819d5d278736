package table

import (
	"slices"
	"strings"
)

var (
	// missingLevels mean "no value" in any column.
	missingLevels = []string{"na", "n/a", "nan", "null", "<na>", "nat", `\n`, "?"}
	// missingNumbers do so among numbers and times, but could be real levels.
	missingNumbers = []string{"none", "nil", "n.a.", "-", "--", "–", "—", ".", "-nan"}
	infinities     = []string{"inf", "-inf", "+inf", "infinity", "-infinity", "+infinity", "∞", "-∞"}
	errorValues    = []string{"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)

// isOneOf reports whether text is among words, in any case.
func isOneOf(text string, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return len(word) == len(text) && strings.EqualFold(word, text) })
}

// isErrorValue recognises what a spreadsheet shows for a failed formula.
func isErrorValue(text string) bool { return isOneOf(text, errorValues) }

// isInfinity recognises the spellings of an infinite number.
func isInfinity(text string) bool { return isOneOf(text, infinities) }

// isMissingLevel reports whether text means "no value" even among levels.
func isMissingLevel(text string) bool { return isOneOf(text, missingLevels) || isErrorValue(text) }

// isMissingWord reports whether text means "no value" among numbers or times.
func isMissingWord(text string) bool {
	return isMissingLevel(text) || isOneOf(text, missingNumbers) || isInfinity(text)
}
