package sniff

import (
	"slices"
	"strings"
)

var (
	// missingLevels mean "no value" in any column.
	missingLevels = []string{"na", "n/a", "nan", "null", "<na>", "nat", `\n`, "?"}
	// names are spelt like those, but by no program: Na is sodium.
	names = []string{"Na", "Nan", "Nat", "NAT"}
	// missingNumbers do so among numbers and times, but could be real levels.
	missingNumbers = []string{"none", "nil", "n.a.", "-", "--", "–", "—", ".", "-nan"}
	infinities     = []string{"inf", "-inf", "+inf", "infinity", "-infinity", "+infinity", "∞", "-∞"}
	errorValues    = []string{"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)

// IsOneOf reports whether text is among words, in any case.
func IsOneOf(text string, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return len(word) == len(text) && strings.EqualFold(word, text) })
}

// IsErrorValue recognises what a spreadsheet shows for a failed formula.
func IsErrorValue(text string) bool { return IsOneOf(text, errorValues) }

// IsInfinity recognises the spellings of an infinite number.
func IsInfinity(text string) bool { return IsOneOf(text, infinities) }

// IsMissingLevel reports whether text means "no value" even among levels.
func IsMissingLevel(text string) bool {
	return IsOneOf(text, missingLevels) && !slices.Contains(names, text) || IsErrorValue(text)
}

// IsMissingWord reports whether text means "no value" among numbers or times.
func IsMissingWord(text string) bool {
	return IsOneOf(text, missingLevels) || IsErrorValue(text) || IsOneOf(text, missingNumbers) || IsInfinity(text)
}
