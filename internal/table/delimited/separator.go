package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Separator is the character between the cells of a line.
type Separator rune

// The separators that are tried when none is given.
const (
	Comma     Separator = ','
	Semicolon Separator = ';'
	Tab       Separator = '\t'
	Pipe      Separator = '|'
	Spaces    Separator = ' ' // any run of spaces and tabs
	// NoSeparator, a Unicode non-character, gives a table of one column.
	NoSeparator Separator = '\uffff'
)

// separatorNames is in order of preference among those that fit equally well.
var separatorNames = []struct {
	separator Separator
	name      string
}{{Tab, "tab"}, {Semicolon, "semicolon"}, {Pipe, "pipe"}, {Comma, "comma"}, {Spaces, "space"}, {NoSeparator, "none"}}

func parseSeparator(name string) (Separator, bool) {
	for _, known := range separatorNames {
		if name == known.name {
			return known.separator, true
		}
	}
	if name == `\t` {
		return Tab, true
	}
	r, size := utf8.DecodeRuneInString(name)
	return Separator(r), size == len(name) && r != utf8.RuneError && !strings.ContainsRune("\"\r\n\x00", r)
}

// Name returns what --separator calls s, or "" for none at all.
func (s Separator) Name() string {
	for _, known := range separatorNames {
		if s == known.separator {
			return known.name
		}
	}
	return strings.Trim(string(s), "\x00")
}

// ChooseLayout takes the given separator, or else the one that the text declares, or that
// the hint shows, or else the one that fits head best. head is the next lines of input, from
// which a declaration is consumed.
func ChooseLayout(input *lines.Reader, head []lines.Line, given string, hint Hint) (Layout, error) {
	sep, found := NoSeparator, false
	if len(head) > 0 { // Excel's way to declare it
		if name, ok := strings.CutPrefix(strings.Trim(head[0].Text, `"`), "sep="); ok {
			sep, found = parseSeparator(name)
			if found {
				_, _ = input.Next() // it is in hand, so this cannot fail
				head = head[1:]
			}
		}
	}
	if given != "" {
		sep, found = parseSeparator(given)
		if !found {
			return Layout{}, fmt.Errorf("--separator is %.40q; give one character, or comma, semicolon, tab, pipe, space or none", given)
		}
	}
	isGuess := !found
	if !found {
		sep, found = hint.separator(head)
	}
	if !found {
		sep = bestSeparator(head)
	}
	var layout Layout
	if body, above := findBody(input, head, sep); body != nil {
		if !found {
			sep = bestSeparator(body)
		}
		layout = Layout{Preamble: above, FirstLine: body[0].Number, LastLine: body[len(body)-1].Number}
	}
	layout.Separator = sep
	if isGuess && sep != Comma && sep != NoSeparator {
		input.Note("cells are separated by %ss (--separator overrules)", sep.Name())
	}
	return layout, nil
}

func bestSeparator(head []lines.Line) Separator {
	sep, best := NoSeparator, 0.0
	for _, candidate := range separatorNames {
		if score := separatorScore(head, candidate.separator); score > best {
			sep, best = candidate.separator, score
		}
	}
	return sep
}

// separatorScore rates how well sep cuts head into rows of equal width whose
// cells are values. Zero means that it does not make a table of them.
func separatorScore(head []lines.Line, sep Separator) float64 {
	rows, broken := trialRecords(head, sep)
	width := sniff.CommonWidth(rows)
	if width < 2 || isOneColumn(rows, sep) {
		return 0
	}
	fits := fitsWidth(rows, width)
	fitting, split, values, firstRowValues := 0, 0, 0, 0
	for _, row := range rows {
		if len(row.Cells) > 1 {
			split++
		}
		if !fits(row) {
			continue
		}
		for _, c := range row.Cells {
			if sniff.LooksLikeValue(c) && !strings.HasSuffix(c.Text, ",") {
				values++
			}
		}
		fitting++
		if fitting == 1 {
			firstRowValues = values
		}
	}
	if sep == Spaces && values == 0 {
		return 0 // words of a phrase
	}
	// Even rows count most. Where ragged rows spoil the true separator's fit, it
	// still splits every row.
	score := float64(fitting+split) / float64(len(rows)+broken)
	// The rest breaks near ties: "1,5;2,5" cut at its commas also gives even rows,
	// but of "5;2", and with no header of the same width.
	score += 0.25 * float64(values) / float64(fitting*width)
	if values > 0 && firstRowValues == 0 {
		score += 0.2
	}
	return score - separatorPenalty[sep]
}

// fitsWidth returns a test for rows of that width, but for cells at the end that no row of data fills.
func fitsWidth(rows []source.Record, width int) func(source.Record) bool {
	filled := 0
	for _, row := range rows[len(rows)/2:] {
		if len(row.Cells) == width {
			filled = max(filled, row.Extent())
		}
	}
	least := max(2, cmp.Or(filled, width))
	return func(row source.Record) bool {
		return len(row.Cells) == width || len(row.Cells) >= least && row.Extent() <= width
	}
}

// separatorPenalty holds back the characters that cells so often contain.
var separatorPenalty = map[Separator]float64{Comma: 0.1, Spaces: 0.12}

// trialRecords cuts head at sep, and counts the lines whose quotes do not fit.
func trialRecords(head []lines.Line, sep Separator) (rows []source.Record, broken int) {
	trial := New(lines.Replay(head), sep, false)
	for {
		row, err := trial.Read(nil)
		switch {
		case errors.Is(err, io.EOF):
			return rows, broken
		case errors.Is(err, source.ErrTooManyColumns):
			// Let this separator win, so that reading names the limit.
			return []source.Record{{Cells: []source.Cell{source.NumberCell(0), source.NumberCell(0)}}}, 0
		case err != nil:
			broken++
		case row.Filled() > 0:
			rows = append(rows, row)
		}
	}
}

// isOneColumn reports whether sep cuts through single values: "0,5" under a
// heading without a comma, or "2024-03-01 12:30".
func isOneColumn(rows []source.Record, sep Separator) bool {
	if sep != Comma && sep != Spaces {
		return false
	}
	whole := func(row source.Record) source.Cell { return source.TextCell(strings.Join(row.Texts(), string(sep))) }
	isCut := func(row source.Record) bool { return len(row.Cells) > 1 }
	firstCut := slices.IndexFunc(rows, isCut)
	if firstCut == 0 && len(rows) > 1 && sep == Spaces && !sniff.LooksLikeValue(whole(rows[0])) {
		return !slices.ContainsFunc(rows[1:], func(row source.Record) bool { return !sniff.LooksLikeTime(whole(row)) })
	}
	for _, row := range rows[firstCut:] {
		if c := whole(row); isCut(row) && !sniff.LooksLikeTime(c) && (firstCut == 0 || !sniff.LooksLikeValue(c)) {
			return false
		}
	}
	return true
}
