package delimited

import (
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// A Hint is what is known of a table before it is read. A row or two may not show their separator without it.
type Hint struct {
	Names          []string // of some of its columns
	Separator      string   // that of a table like it
	MayBeOneColumn bool
}

// separator returns the one that makes a header of the names.
func (h Hint) separator(head []lines.Line) (Separator, bool) {
	if likely, ok := parseSeparator(h.Separator); ok && h.fits(head, likely) {
		return likely, true
	}
	holdsNames := func(row source.Record) bool { return sniff.HoldsNames(row.Texts(), h.Names) }
	if h.MayBeOneColumn && h.Separator != "" && h.cutsOnlyNumbers(head) {
		return NoSeparator, true
	}
	isOneColumn := h.MayBeOneColumn && len(head) > 0 && sniff.HoldsNames([]string{head[0].Text}, h.Names)
	for _, known := range separatorNames {
		// Any title may hold one name, or several between spaces.
		if len(h.Names) > 1 && known.separator != Spaces && h.fits(head, known.separator) {
			return known.separator, true
		}
		if isOneColumn {
			below, _ := trialRecords(head[1:], known.separator)
			isOneColumn = !slices.ContainsFunc(below, holdsNames)
		}
	}
	return NoSeparator, isOneColumn
}

// fits reports whether sep cuts a line into the names, and as wide as the rows. Without names it
// must cut every line alike, and be no character that a value may hold.
func (h Hint) fits(head []lines.Line, sep Separator) bool {
	rows, _ := trialRecords(head, sep)
	width := sniff.CommonWidth(rows)
	isOther := func(row source.Record) bool { return len(row.Cells) != width }
	if len(h.Names) == 0 {
		return width > 1 && sep != Comma && sep != Spaces && !slices.ContainsFunc(rows, isOther)
	}
	return width > 1 && slices.ContainsFunc(rows, func(row source.Record) bool { return !isOther(row) && sniff.HoldsNames(row.Texts(), h.Names) })
}

// cutsOnlyNumbers reports whether the separator that fits best is not the hinted one, and stands within values such as 1,5 or 3 kg.
func (h Hint) cutsOnlyNumbers(head []lines.Line) bool {
	sep := bestSeparator(head)
	return sep != NoSeparator && sep.Name() != h.Separator && !slices.ContainsFunc(head, func(l lines.Line) bool {
		return strings.ContainsRune(l.Text, rune(sep)) && !sniff.LooksLikeNumber(source.TextCell(l.Text))
	})
}
