package delimited

import (
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// isComment tells "# a remark" from a row that starts with #N/A or #ff0000.
func (d *Source) isComment(line string) bool {
	text, marked := strings.CutPrefix(source.Trim(line), "#")
	if !marked {
		return lines.IsFence(text)
	}
	if text == "" || text[0] == ' ' || strings.HasPrefix(text, "# ") {
		return true
	}
	firstCell, _, hasMore := strings.Cut(text, string(d.separator))
	hasMore = hasMore || d.separator == Tab && strings.HasSuffix(line, "\t") // before cells that are empty
	if sniff.IsErrorValue("#" + source.Trim(firstCell)) {
		return false
	}
	return !d.started || d.separator != NoSeparator && !hasMore
}

// FirstComment returns the line of the first comment that was skipped, or 0.
func (d *Source) FirstComment() int { return d.firstComment }

func (d *Source) recordComment(l lines.Line) {
	if d.firstComment == 0 {
		d.firstComment = l.Number
	}
	if d.started {
		return
	}
	d.leading, d.leadingBytes = append(d.leading, l), d.leadingBytes+len(l.Text)
	for len(d.leading) > source.HeadRows || d.leadingBytes > source.MaxRowBytes {
		d.leading, d.leadingBytes = d.leading[1:], d.leadingBytes-len(d.leading[0].Text)
	}
}

// LeadingComments cuts the comments above the first record into cells, the nearest
// first. One that cannot be cut has none.
func (d *Source) LeadingComments() []source.Record {
	comments := make([]source.Record, len(d.leading))
	for i, comment := range d.leading {
		comment.Text = strings.TrimLeft(source.Trim(comment.Text), "#")
		if rows, _ := trialRecords([]lines.Line{comment}, d.separator); len(rows) == 1 {
			comments[len(comments)-1-i] = rows[0]
		}
	}
	return comments
}

// UseComment stops the comment on a line from counting as skipped.
func (d *Source) UseComment(line int) {
	if d.firstComment != line {
		return
	}
	d.firstComment = 0
	if i := slices.IndexFunc(d.leading, func(l lines.Line) bool { return l.Number > line }); i >= 0 {
		d.firstComment = d.leading[i].Number
	}
}
