// Package delimited reads CSV and its relatives, and works out their separator.
package delimited

import (
	"encoding/csv"
	"errors"
	"fmt"
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Source cuts lines into records at a separator.
type Source struct {
	lines        *lines.Reader
	separator    Separator
	feed         lines.Feeder
	quoted       *csv.Reader
	keepComments bool

	started bool // a record has been read
	// leading has the last comments above the first record. One may be the
	// header, as numpy.savetxt writes it.
	leading      []lines.Line
	leadingBytes int
	// firstComment is the number of the first comment line, or 0.
	firstComment int
}

// New reads input, and skips its comments unless keepComments is set.
func New(input *lines.Reader, sep Separator, keepComments bool) *Source {
	d := &Source{lines: input, separator: sep, feed: lines.Feeder{Next: input.Next}, keepComments: keepComments}
	d.quoted = csv.NewReader(&d.feed)
	d.quoted.Comma = rune(sep)
	d.quoted.TrimLeadingSpace = sep != Tab // it would take tabs for spaces
	d.quoted.FieldsPerRecord = -1
	d.quoted.ReuseRecord = true
	return d
}

// Read returns the next record, its cells appended to buffer, or io.EOF.
func (d *Source) Read(buffer []source.Cell) (source.Record, error) {
	for {
		next, err := d.lines.Next()
		if err != nil {
			return source.Record{}, err
		}
		if d.keepComments || !d.isComment(next.Text) {
			d.started = d.started || source.Trim(next.Text) != ""
			return d.parse(next, buffer)
		}
		d.recordComment(next)
	}
}

func (d *Source) parse(l lines.Line, cells []source.Cell) (source.Record, error) {
	text := l.Text
	if d.separator == Spaces {
		text = strings.TrimSpace(strings.ReplaceAll(text, "\t", " "))
	}
	start, sep := len(cells), string(d.separator)
	for rest, more := text, true; more; {
		var part string
		part, rest, more = strings.Cut(rest, sep)
		if d.separator == Spaces {
			rest = strings.TrimLeft(rest, " ")
		}
		c := source.TextCell(part)
		if c.Text != "" && c.Text[0] == '"' {
			return d.parseQuoted(lines.Line{Number: l.Number, Text: text}, cells[:start])
		}
		if len(cells) == source.MaxColumns {
			return source.Record{}, d.lines.ErrorAt(l.Number, "%w", source.ErrTooManyColumns)
		}
		cells = append(cells, c)
	}
	return source.Record{Line: l.Number, Cells: cells}, nil
}

// parseQuoted reads a record that has quoted cells, and so may span lines.
func (d *Source) parseQuoted(l lines.Line, cells []source.Cell) (source.Record, error) {
	text := l.Text
	if strings.Count(text, `"`)%2 == 0 {
		text = d.withoutPadding(text)
	}
	d.feed.StartRecordWith(lines.Line{Number: l.Number, Text: text})
	fields, err := d.quoted.Read()
	switch {
	case d.feed.Err() != nil:
		return source.Record{}, d.feed.Err()
	case errors.Is(err, source.ErrRowTooLong):
		return source.Record{}, d.lines.ErrorAt(l.Number, "%w; is a quote left open?", source.ErrRowTooLong)
	case err != nil:
		return source.Record{}, d.lines.ErrorAt(l.Number,
			`a quote is left open or out of place; put quotes around the whole cell and double any inside it, like "5"" disk"%s`, d.skipRemedy(l))
	case len(fields) > source.MaxColumns:
		return source.Record{}, d.lines.ErrorAt(l.Number, "%w", source.ErrTooManyColumns)
	}
	for _, field := range fields {
		cells = append(cells, source.TextCell(field))
	}
	return source.Record{Line: l.Number, Cells: cells, StartsQuoted: strings.HasPrefix(text, `"`)}, nil
}

// withoutPadding removes spaces next to the outside of quotes, which people
// type to line columns up and encoding/csv refuses.
func (d *Source) withoutPadding(text string) string {
	if d.separator == Spaces || !strings.Contains(text, `" `) && !strings.Contains(text, ` "`) {
		return text
	}
	parts := strings.Split(text, `"`)
	for outside := 0; outside < len(parts); outside += 2 {
		parts[outside] = strings.Trim(parts[outside], " ")
	}
	return strings.Join(parts, `"`)
}

// skipRemedy is for a fault so near the start that it may be in a preamble.
func (d *Source) skipRemedy(l lines.Line) string {
	if l.Number > source.HeadRows {
		return ""
	}
	return fmt.Sprintf(", or pass --skip %d if the table starts lower down", l.Number)
}
