package table

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// guessKind goes by the majority, so that a stray word is an error in a numeric
// column and does not turn it into a categorical one.
func (c *trainingColumn) guessKind(first source.Cell) {
	sample := slices.DeleteFunc(c.sample(first), func(value source.Cell) bool { return c.isMissing(value, schema.Numeric) })
	notation := sniff.Notation(sample)
	switch {
	case notation == schema.Duration, notation == schema.Season && !c.isTarget:
		c.kind, c.notation = schema.Numeric, notation
		v, _ := numeral.ReadNotation(first.Text, notation)
		c.reader.note("%s: read each %s as a number, so %.40q is %s", c, notation, first, source.NumberCell(v))
		return
	case notation != "", sniff.AreNumberedLabels(sample), sniff.AreRatios(sample), c.reader.storesNumbers && sniff.ArePaddedCodes(sample):
		c.kind, c.knownLabels = schema.Categorical, true
		return
	case !c.isTarget: // a quarter can be a class, but not a number to predict
		c.inferShorthandTimes(sample)
	}
	c.kind, c.timeOfDay = c.commonestKind(sample)
	if c.kind != schema.Numeric || c.isTarget {
		return
	}
	if word := c.wordAmongLevels(first); word != "" {
		c.kind, c.knownLabels = schema.Categorical, true
		flag, _ := c.gapFlag(word)
		c.reader.note("%s: read as levels, since it has few values and %.40q comes again and again (%s if it marks a missing value)", c, word, flag)
	}
}

func (c *trainingColumn) commonestKind(sample []source.Cell) (kind schema.Kind, timeOfDay bool) {
	areAmounts := !c.shorthand && sniff.AreAmounts(sample)
	var numbers, times, clocks, words int
	for _, value := range sample {
		_, isAmount := numeral.SplitAmount(value.Text)
		switch {
		case !value.IsNumber && c.looksLikeTime(value):
			times++
			if m, _ := schema.ReadTime(value.Text, "", c.shorthand); m.TimeOfDay {
				clocks++
			}
		case sniff.LooksLikeNumber(value), areAmounts && isAmount:
			numbers++
		default:
			words++
		}
	}
	switch {
	case numbers+times == 0 || numbers+times < words:
		return schema.Categorical, false
	case numbers >= times:
		return schema.Numeric, false
	default:
		return schema.Time, 2*clocks > times
	}
}

// wordAmongLevels recognises 0, 1, 2, 3+ and 4, 6, 8, rotary: few values, and no word that comes only
// once. It returns the first word, or "". A sorted table may keep it for last, so it looks as far as it can.
func (c *trainingColumn) wordAmongLevels(first source.Cell) string {
	values, rows, counts := []source.Cell{first}, 1, map[source.Cell]int{first: 1}
	for row := range c.reader.countedAhead(c.reader.rowsBeforeClosing()) {
		if value := row.At(c.index); !c.isGap(value, schema.Numeric) {
			if rows, counts[value] = rows+1, counts[value]+1; counts[value] == 1 {
				values = append(values, value)
			}
		}
		if len(values) >= 2*sniff.FewLevels {
			return ""
		}
	}
	word, areAmounts, areWhole := "", sniff.AreAmounts(values), true
	for _, value := range values {
		v, isNumber := sniff.AnyNumber(value)
		saysSomething := strings.ContainsFunc(value.Text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) })
		switch {
		case isNumber:
			areWhole = areWhole && v == math.Trunc(v)
		case c.isGap(value, schema.Numeric):
		case counts[value] == 1, !saysSomething, areAmounts:
			return ""
		case word == "":
			word = value.Text
		}
	}
	if !areWhole && 2*len(values) > rows { // measurements, in a short table
		return ""
	}
	return word
}
