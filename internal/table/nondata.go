package table

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// isNonDataRow reports, and notes, rows such as comments, totals and footnotes.
func (r *Reader) isNonDataRow(row source.Record) bool {
	if _, explicit := r.source.(source.Named); explicit {
		return false
	}
	var what string
	switch {
	case r.isComment(row):
		what = "a comment"
	case r.rows == 0 && len(r.header.Cells) > 0 && r.shape.isUnitsRow(row):
		what = "a row of units"
	case r.rows == 0 && isRuledLine(row):
		what = "a ruled line"
	case r.repeatsHeader(row):
		what = "a repeat of the header"
	case r.isTotal(row):
		what = "a row of totals"
	case r.isFootnote(row) && r.onlyFootnotesRemain():
		what = "a footnote"
	default:
		return false
	}
	r.noteFirst(what, "skipped %s on %s (--all-rows keeps it)", what, r.row(row.Line))
	return true
}

// isComment catches the comments that only the table's columns can tell from data.
func (r *Reader) isComment(row source.Record) bool {
	text := row.At(0).Text
	return strings.HasPrefix(text, "#") && !sniff.IsErrorValue(text) && r.separator != 0 &&
		(r.shape.isValued(0) && len(r.columns) > 1 || len(row.Cells) != len(r.columns))
}

// isUnitsRow asks for a row without values, in which units are at least as many
// as other words: a row of data must never pass for one.
func (s shape) isUnitsRow(row source.Record) bool {
	units, words := 0, 0
	for j, c := range row.Cells {
		bare := strings.Trim(c.Text, "[]()")
		switch {
		case sniff.LooksLikeValue(c):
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

var totalLabels = []string{"total", "totals", "grand total", "sum", "summe", "gesamt", "totale"}

// totalLabel returns text in a standard form if it could head a row of totals.
func totalLabel(text string) (string, bool) {
	text = strings.TrimSuffix(text, ":")
	if text == "" || text[0] < 'A' || !sniff.IsOneOf(text, totalLabels) {
		return "", false
	}
	return strings.ToLower(text), true
}

// isTotal accepts only a last row, whose label is not known as a level.
func (r *Reader) isTotal(row source.Record) bool {
	first, _ := row.First()
	label, ok := totalLabel(first.Text)
	if !ok || r.totalWords[label] {
		return false
	}
	if r.rows > 0 && r.onlyFootnotesRemain() {
		return true
	}
	r.totalWords[label] = true
	return false
}

// isFootnote recognises a phrase alone on its row, like "Source: the 2024 survey".
func (r *Reader) isFootnote(row source.Record) bool {
	if r.rows == 0 || len(r.columns) < 2 || !row.At(1).Empty() || row.Filled() != 1 {
		return false
	}
	// A full row that starts in a column of words may be "New York City", with the
	// rest of its cells missing.
	text, minWords := row.Cells[0].Text, 2
	if !r.shape.isValued(0) && r.shape.fits(row) {
		minWords = 5
	}
	return sniff.IsWord(row.Cells[0]) && (len(strings.Fields(text)) >= minWords || strings.Contains(text, ": "))
}

func (r *Reader) onlyFootnotesRemain() bool {
	const maxFootnotes = 10
	seen := 0
	for row := range r.lookAhead(maxFootnotes) {
		if !r.isFootnote(row) {
			return false
		}
		seen++
	}
	return seen == len(r.ahead) && errors.Is(r.err, io.EOF)
}
