package schema

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/gpstream/gpstream/pkg/field"
)

// LevelIndex finds values among the levels of a categorical column. It is not
// safe for concurrent use.
type LevelIndex struct {
	exact   map[string]int
	folded  map[string]int
	numbers map[float64]int
	truths  map[bool]int
	key     []byte
}

// NewLevelIndex indexes levels.
func NewLevelIndex(levels []string) *LevelIndex {
	x := &LevelIndex{
		exact:   make(map[string]int, len(levels)),
		folded:  make(map[string]int, len(levels)),
		numbers: map[float64]int{},
		truths:  map[bool]int{},
	}
	for i, level := range levels {
		x.exact[level] = i
		addKey(x.folded, string(AppendLevelKey(nil, level)), i)
		if v, ok := plainNumber(level); ok {
			addKey(x.numbers, v, i)
		}
		if truth, ok := ParseBool(level); ok {
			addKey(x.truths, truth, i)
		}
	}
	return x
}

// Find returns the index of v's level, or NotFound. Failing an exact match it
// takes the one level that differs only in spelling: "Red" for "red", "3.0"
// for 3, "yes" for true.
func (x *LevelIndex) Find(v field.Value) int {
	if v.Kind() == field.KindNumber {
		return lookUp(x.numbers, v.Float())
	}
	text := v.String()
	if i, ok := x.exact[text]; ok {
		return i
	}
	x.key = AppendLevelKey(x.key[:0], text)
	if i, ok := x.folded[string(x.key)]; ok {
		return max(i, NotFound)
	}
	if number, ok := plainNumber(text); ok {
		if math.Abs(number) > 1<<53 { // neighbouring codes are one float, so it stands only for a level that was itself one
			return lookUp(x.exact, strconv.FormatFloat(number, 'f', -1, 64))
		}
		return lookUp(x.numbers, number)
	}
	if truth, ok := ParseBool(text); ok {
		return lookUp(x.truths, truth)
	}
	return NotFound
}

func lookUp[K comparable](index map[K]int, key K) int {
	if i, ok := index[key]; ok && i != repeated {
		return i
	}
	return NotFound
}

// plainNumber looks before it parses, because a strconv error allocates.
func plainNumber(text string) (float64, bool) {
	if text == "" || strings.Trim(text, "0123456789+-.eE") != "" {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil
}

// AppendLevelKey appends a form of level that is the same whatever its case,
// its runs of spaces and the way its accents are composed.
func AppendLevelKey(dst []byte, level string) []byte {
	afterSpace := false
	for _, r := range norm.NFC.String(strings.TrimSpace(level)) {
		isSpace := unicode.IsSpace(r)
		if !isSpace {
			dst = utf8.AppendRune(dst, foldRune(r))
		} else if !afterSpace {
			dst = append(dst, ' ')
		}
		afterSpace = isSpace
	}
	return dst
}

// ParseBool reads true, false, yes and no, in any case.
func ParseBool(text string) (truth, ok bool) {
	text = strings.TrimSpace(text)
	if strings.EqualFold(text, "true") || strings.EqualFold(text, "yes") {
		return true, true
	}
	return false, strings.EqualFold(text, "false") || strings.EqualFold(text, "no")
}
