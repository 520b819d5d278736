package delimited

import (
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// isComment tells "# a remark" from a row that starts with #N/A or #ff0000.
func (d *Source) isComment(text string) bool {
	text, marked := strings.CutPrefix(source.Trim(text), "#")
	if !marked {
		return lines.IsFence(text)
	}
	if text == "" || text[0] == ' ' || strings.HasPrefix(text, "# ") {
		return true
	}
	firstCell, _, hasMore := strings.Cut(text, string(d.separator))
	if sniff.IsErrorValue("#" + source.Trim(firstCell)) {
		return false
	}
	return !d.started || d.separator != NoSeparator && !hasMore
}

// FirstComment returns the line of the first comment that was skipped, or 0.
func (d *Source) FirstComment() int { return d.firstComment }

// LeadingComment cuts the comment just above the first record into cells.
func (d *Source) LeadingComment() (source.Record, bool) {
	comment := d.lastComment
	if comment.Number == 0 {
		return source.Record{}, false
	}
	comment.Text = strings.TrimLeft(source.Trim(comment.Text), "#")
	rows, _ := trialRecords([]lines.Line{comment}, d.separator)
	if len(rows) != 1 {
		return source.Record{}, false
	}
	return rows[0], true
}

// UseLeadingComment stops that comment from counting as skipped.
func (d *Source) UseLeadingComment() {
	if d.firstComment == d.lastComment.Number {
		d.firstComment = 0
	}
}
