package numeral

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gpstream/gpstream/internal/table/source"
)

// magnitudes has the power of ten of each word that shortens an amount.
var magnitudes = map[string]int{
	"k": 3, "thousand": 3, "tsd": 3, "lakh": 5, "crore": 7, "cr": 7,
	"m": 6, "mm": 6, "mn": 6, "mln": 6, "mil": 6, "mill": 6, "mio": 6, "million": 6,
	"b": 9, "bn": 9, "bln": 9, "bil": 9, "mrd": 9, "billion": 9,
	"t": 12, "tn": 12, "trn": 12, "trillion": 12,
}

// Magnitude returns the power of ten that word stands for after an amount, or 0.
func Magnitude(word string) int {
	const longestAbbreviation = 3
	word = strings.ToLower(word)
	if len(word) > longestAbbreviation { // ms and kms are no plurals
		word = strings.TrimSuffix(word, "s")
	}
	return magnitudes[word]
}

// SplitAmount is [Split] for a number that is shortened, as $1.2M, 850K and
// 3 bn € are. Unless it is money it could be something else: 300 K, or seat 12B.
func SplitAmount(text string) (Numeral, bool) {
	n, rest, ok := splitDigits(text)
	rest = source.Trim(rest)
	after := strings.TrimLeftFunc(rest, unicode.IsLetter)
	word := rest[:len(rest)-len(after)]
	n.Power = Magnitude(word)
	if !ok || n.Power == 0 {
		return n, false
	}
	if after = strings.TrimPrefix(after, "."); after != "" {
		unit := source.Trim(after)
		if n.Unit != "" || unit == "%" || !IsUnit(unit, unit != after) {
			return n, false
		}
		n.Unit = unit
	}
	return n, word != "mm" && word != "t" || n.IsMoney()
}

// IsMoney reports whether the unit is a currency.
func (n Numeral) IsMoney() bool {
	first, _ := utf8.DecodeRuneInString(n.Unit)
	return unicode.Is(unicode.Sc, first) || slices.Contains(currencyPrefixes, n.Unit)
}
