package table

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// takeMissingWords picks those of --na that are for this column. COL=WORD is for
// one column alone, and leaves the usual words in force.
func (c *column) takeMissingWords() {
	for _, word := range c.reader.options.MissingWords {
		name, own, scoped := strings.Cut(word, "=")
		switch {
		case !scoped || name == "" || own == "":
			c.missingWords, c.ownWordsOnly = append(c.missingWords, word), true
		case sniff.HoldsNames([]string{c.modelName()}, []string{name}):
			c.missingWords = append(c.missingWords, own)
		default:
			c.missingWords = append(c.missingWords, word)
		}
	}
}

// modelName is the name that the model has, or will have, for the column.
func (c *column) modelName() string {
	if c.trained != nil {
		return c.trained.Name
	}
	return c.name()
}

// isMissing reports whether value stands for no value, were the column of that kind.
func (c *column) isMissing(value source.Cell, kind schema.Kind) bool {
	switch {
	case value.Empty(), math.IsNaN(value.Number), math.IsInf(value.Number, 0):
		return true
	case len(c.missingWords) > 0 && (sniff.IsOneOf(value.String(), c.missingWords) || equalsOneOf(value, c.missingWords)):
		return true
	case c.declared:
		return false
	case c.ownWordsOnly:
		return kind == schema.Numeric && (sniff.IsInfinity(value.Text) || sniff.IsOneOf(value.Text, []string{"nan"}))
	case value.IsNumber, numeral.IsDigit(rune(value.Text[len(value.Text)-1])):
		return false
	case kind == schema.Categorical:
		return sniff.IsMissingLevel(value.Text)
	default:
		return sniff.IsMissingWord(value.Text)
	}
}

// isGap is isMissing for a column whose kind is settled. Among numbers and times
// the usual words can mean nothing else, even where --na has replaced them.
func (c *column) isGap(value source.Cell, kind schema.Kind) bool {
	return c.isMissing(value, kind) || c.ownWordsOnly && kind != schema.Categorical && sniff.IsMissingWord(value.Text)
}

// equalsOneOf lets the word -999 stand for -999.00 as well.
func equalsOneOf(value source.Cell, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool {
		sentinel, ok := numeral.ParsePlain(word, true)
		if !ok {
			return false
		}
		v, ok := sniff.AnyNumber(value)
		return ok && v == sentinel
	})
}

// scopedWord returns word as --na takes it for this column alone, if its name allows.
func (c *column) scopedWord(word string) string {
	if strings.Contains(c.modelName(), "=") {
		return word
	}
	return c.modelName() + "=" + word
}

var shellSafe = regexp.MustCompile(`^[\w.,=/:+-]+$`)

// missingFlag returns the --na, ready for a shell, that adds words to those now
// taken as missing. The flag replaces the usual words, so it lists any that were met.
func (r *Reader) missingFlag(words ...string) string {
	all := append(slices.Clone(r.options.MissingWords), words...)
	for _, c := range r.training {
		if met := c.firstMissing.text; sniff.IsMissingWord(met) {
			all = append(all, met)
		}
	}
	var listed []string
	for _, word := range all {
		if word = strings.ReplaceAll(word, ",", `\,`); !slices.Contains(listed, word) {
			listed = append(listed, word)
		}
	}
	list := strings.Join(listed, ",")
	if !shellSafe.MatchString(list) {
		list = "'" + strings.ReplaceAll(list, "'", `'\''`) + "'"
	}
	return "--na=" + strings.ReplaceAll(list, "\n", " ")
}

// gapFlag returns the --na that makes word missing in this column and in any others of numbers, and counts those.
// It names the columns if they are few and the word is also a level among other words, as M may be a sex.
func (c *column) gapFlag(word string) (flag string, others int) {
	const mostNamed = 5
	r := c.reader
	rows := slices.AppendSeq([]source.Record{r.current}, r.countedAhead(sampleRows))
	scoped, isLevel := []string{c.scopedWord(word)}, false
	for _, other := range r.training {
		cells := columnOf(rows, other.index)
		if other.index == c.index || !other.levels.has(word) && !slices.Contains(cells, source.TextCell(word)) {
			continue
		}
		for _, l := range other.levels.levels {
			cells = append(cells, source.TextCell(l.text))
		}
		if other.tally.Count > 0 || slices.ContainsFunc(cells, sniff.LooksLikeNumber) {
			scoped = append(scoped, other.scopedWord(word))
		} else {
			isLevel = isLevel || slices.ContainsFunc(cells, func(value source.Cell) bool { return !value.Empty() && value.Text != word })
		}
	}
	if isLevel && len(scoped) <= mostNamed {
		return r.missingFlag(scoped...), len(scoped) - 1
	}
	return r.missingFlag(word), len(scoped) - 1
}
