package table

import (
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// isNonDataRow reports, and notes, rows such as comments, totals and footnotes.
func (r *Reader) isNonDataRow(row source.Record) bool {
	var what string
	switch {
	case r.namesColumns():
		what = r.closingKind(row)
	case r.isComment(row):
		what = "a comment"
	case r.rows == 0 && isRuledLine(row):
		what = "a ruled line"
	case r.repeatsHeader(row):
		what = "a repeat of the header"
	case r.rows == 0 && len(r.header.Cells) > 0 && r.isUnitsRow(row):
		what = "a row of units"
	default:
		what = r.closingKind(row)
	}
	if what != "" {
		r.noteFirst(what, "skipped %s on %s (--all-rows keeps it)", what, r.row(row.Line))
	}
	return what != ""
}

// namesColumns reports whether the format does, and so marks out its rows too.
func (r *Reader) namesColumns() bool {
	_, named := r.source.(source.Named)
	return named
}

// isComment catches the comments that only the table's columns can tell from data: a row
// of another width, a row of data that has been struck out, or words in place of values.
func (r *Reader) isComment(row source.Record) bool {
	text, isMarked := strings.CutPrefix(row.At(0).Text, "#")
	if !isMarked || sniff.IsErrorValue("#"+text) || r.layout.Separator == 0 {
		return false
	}
	_, values := r.shape.tally(row)
	return len(row.Cells) != len(r.columns) || r.shape.isValued(0) && len(r.columns) > 1 && (values == 0 || !sniff.IsWord(source.TextCell(text)))
}

// isUnitsRow asks for words where the rows below have values. A row of data must
// not pass for one, even with a stray word in it.
func (r *Reader) isUnitsRow(row source.Record) bool {
	s := r.shape
	if s.hasKnownUnits(row) {
		return true
	}
	below := slices.Collect(r.lookAhead(source.HeadRows))
	words, values := s.tally(row)
	labels, unitSigns := 0, false
	for j, c := range row.Cells {
		if !s.isWord(j, c) {
			continue
		}
		column := columnOf(below, j)
		switch {
		case slices.Contains(column, c), sniff.IsOneOf(c.Text, r.options.MissingWords):
			return false
		case s.isValued(j) && slices.ContainsFunc(column, isTruth):
			words-- // "maybe" among yes and no is a level
		case s.isValued(j):
			unitSigns = unitSigns || hasUnitSigns(c.Text)
		case 2*len(sniff.Distinct(column)) > len(column):
			labels++ // among identifiers, a new word says nothing
		}
	}
	switch {
	case len(below) == 0 || !s.hasValues():
		return false
	case !s.fits(row) && words == 0:
		return values == 0 && slices.ContainsFunc(row.Cells, sniff.IsWord)
	case words == 1:
		return values == 0 && (unitSigns || labels == 0 && len(r.columns) > 1)
	default:
		return words > 1 && words >= 2*values
	}
}

func isTruth(c source.Cell) bool {
	_, ok := schema.ParseBool(c.Text)
	return ok
}

func hasUnitSigns(text string) bool {
	return strings.ContainsAny(text, "/°^%$€£([") || strings.HasPrefix(strings.ToLower(text), "deg") || numeral.IsUnit(text, false)
}

// hasKnownUnits asks for a row without values, in which units are at least as many as other words.
func (s shape) hasKnownUnits(row source.Record) bool {
	units, words := 0, 0
	for j, c := range row.Cells {
		bare := strings.Trim(c.Text, "[]()")
		switch {
		case s.isValue(j, c):
			return false
		case !sniff.IsWord(c), !s.isValued(j):
		case len(bare) == len(c.Text)-2, numeral.IsUnit(bare, false) && (len(bare) > 1 || bare == "%" || bare == "$"):
			units++
		case !numeral.IsUnit(bare, false): // a lone m or s counts neither way
			words++
		}
	}
	return units > 0 && units >= words
}

// isRuledLine recognises the dashes under a header in Markdown or a database's output.
func isRuledLine(row source.Record) bool {
	text := strings.Join(row.Texts(), "")
	first, _ := row.First()
	return len(first.Text) >= 3 && strings.Trim(text, "-=:+") == ""
}

func (r *Reader) repeatsHeader(row source.Record) bool {
	return len(r.header.Cells) > 1 && slices.Equal(row.Cells, r.header.Cells) && slices.ContainsFunc(row.Cells, sniff.IsWord)
}
