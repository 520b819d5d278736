package table

import (
	"strings"

	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// isComment tells "# a remark" from a row that starts with #N/A or #ff0000.
func (d *delimitedSource) isComment(text string) bool {
	text, marked := strings.CutPrefix(source.Trim(text), "#")
	if !marked {
		return isFence(text)
	}
	if text == "" || text[0] == ' ' || strings.HasPrefix(text, "# ") {
		return true
	}
	firstCell, _, hasMore := strings.Cut(text, string(d.separator))
	if sniff.IsErrorValue("#" + source.Trim(firstCell)) {
		return false
	}
	return !d.started || d.separator != noSeparator && !hasMore
}

// FirstComment returns the line of the first comment that was skipped, or 0.
func (d *delimitedSource) FirstComment() int { return d.firstComment }

// LeadingComment cuts the comment just above the first record into cells.
func (d *delimitedSource) LeadingComment() (source.Record, bool) {
	comment := d.lastComment
	if comment.number == 0 {
		return source.Record{}, false
	}
	comment.text = strings.TrimLeft(source.Trim(comment.text), "#")
	rows, _ := trialRecords([]line{comment}, d.separator)
	if len(rows) != 1 {
		return source.Record{}, false
	}
	return rows[0], true
}

// UseLeadingComment stops that comment from counting as skipped.
func (d *delimitedSource) UseLeadingComment() {
	if d.firstComment == d.lastComment.number {
		d.firstComment = 0
	}
}
