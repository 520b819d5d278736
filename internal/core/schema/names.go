package schema

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// NotFound is the index of a name or level that is absent.
const NotFound = -1

// repeated is the index of a key that several names or levels share.
const repeated = -2

// MatchNames returns, for each wanted name, its index in columns or NotFound.
// An exact match wins, so that "T" and "t" can both be inputs; failing one,
// case, spaces and underscores are disregarded. It is an error if two columns
// fit a wanted name equally well.
func MatchNames(wanted, columns []string) ([]int, error) {
	found := make([]int, len(wanted))
	for i := range found {
		found[i] = NotFound
	}
	taken := make([]bool, len(columns))
	for _, key := range []func(string) string{strings.TrimSpace, nameKey} {
		index := make(map[string]int, len(columns))
		for j, name := range columns {
			if !taken[j] {
				addKey(index, key(name), j)
			}
		}
		for i, name := range wanted {
			if found[i] != NotFound {
				continue
			}
			j, ok := index[key(name)]
			if j == repeated {
				return nil, fmt.Errorf("more than one column is named %.40q; rename all but one", name)
			}
			if ok && !taken[j] {
				found[i], taken[j] = j, true
			}
		}
	}
	return found, nil
}

func addKey[K comparable](index map[K]int, key K, i int) {
	if _, seen := index[key]; seen {
		i = repeated
	}
	index[key] = i
}

func nameKey(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return foldRune(r)
	}, norm.NFKC.String(name))
}

// foldRune goes by way of upper case to join letters with two lower-case forms.
func foldRune(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }

// QuoteList writes the first few of words for a message.
func QuoteList(words []string) string {
	const shown = 8
	quoted := make([]string, 0, shown)
	for _, word := range words[:min(shown, len(words))] {
		quoted = append(quoted, fmt.Sprintf("%.40q", word))
	}
	list := strings.Join(quoted, ", ")
	if len(words) > shown {
		list += fmt.Sprintf(" and %d more", len(words)-shown)
	}
	return list
}
