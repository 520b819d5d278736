package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// A few rows may not show how their table is spelt, so the model remembers how its
// own was. Queries go by that unless they show themselves to be spelt otherwise.

// recordSpelling enters in a schema, which has all its columns, what they do not hold yet.
func (r *Reader) recordSpelling(s *schema.Schema) {
	s.Encoding = r.options.Encoding
	var marks markEvidence
	isPlain := r.layout.Separator != delimited.Semicolon && r.options.Decimal == ""
	for _, c := range r.typed {
		marks.add(c.mark)
		isPlain = isPlain && c.mark != numeral.Comma && !c.hasCommas
	}
	if !isPlain || r.options.Separator != "" {
		s.Separator = r.layout.Separator.Name()
	}
	for _, described := range s.Columns() {
		i := slices.IndexFunc(r.typed, func(c *column) bool { return c.index+1 == described.Position })
		if isPlain || i < 0 || described.Kind != schema.Numeric {
			continue
		}
		if mark := cmp.Or(r.typed[i].mark, marks.agreed()); mark != numeral.NoMark {
			described.Decimal = mark.String()
		}
	}
}

func (r *Reader) trainedEncoding() lines.Likely {
	if r.trained.Encoding == "" {
		return lines.Likely{}
	}
	var words []string
	for _, c := range r.trained.Columns() {
		words = append(append(words, c.Name), c.Levels...)
	}
	return lines.Likely{Encoding: r.trained.Encoding, Words: strings.Join(words, "")}
}

// knownCells returns a test for the words of --na, and for words that the model has as levels or can read as numbers.
func (r *Reader) knownCells() func(source.Cell) bool {
	levels, hasSeasons := map[string]bool{}, false
	for _, c := range r.trained.Columns() {
		hasSeasons = hasSeasons || c.Notation == schema.Season
		for _, level := range c.Levels {
			levels[level] = true
		}
	}
	return func(c source.Cell) bool {
		if sniff.IsOneOf(c.String(), r.options.MissingWords) {
			return true
		}
		if hasSeasons {
			if _, isSeason := numeral.ReadNotation(c.Text, schema.Season); isSeason {
				return true
			}
		}
		return levels[c.Text] && sniff.IsWord(c)
	}
}

// trainedMark returns the decimal mark that the column had in training, if that is known.
func (c *column) trainedMark() numeral.Mark {
	if c.trained == nil {
		return numeral.NoMark
	}
	return numeral.MarkNamed(c.trained.Decimal)
}

// isSpeltAsTrained looks for another separator than the training table's, or
// another decimal mark in some column of the rows that tableMarks has been through.
func (r *Reader) isSpeltAsTrained() bool {
	isSeparator := func(name string) bool { return name != "" && name != delimited.NoSeparator.Name() }
	if own := r.layout.Separator.Name(); isSeparator(own) && isSeparator(r.trained.Separator) && own != r.trained.Separator {
		return false
	}
	return !r.contradictsTraining
}

// checkAgainstTraining records whether a row has a decimal mark that its column did not have in training.
func (r *Reader) checkAgainstTraining(row source.Record) {
	for _, c := range r.asked {
		own, trained := ownMark(row.At(c.index), c.split), c.trainedMark()
		r.contradictsTraining = r.contradictsTraining || own != numeral.NoMark && trained != numeral.NoMark && own != trained
	}
}
