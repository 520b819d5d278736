package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"strings"
)

func (r *Reader) openText(content *bufio.Reader) error {
	text, known, err := r.decode(content)
	if err != nil {
		return err
	}
	lines := newLineReader(r.origin, text, known)
	for range r.options.Skip {
		if _, err := lines.next(); err != nil {
			break // it comes again on reading
		}
	}
	head := lines.head()
	if r.options.Format == "json" || r.options.Format == "" && looksLikeJSON(head) {
		r.source, r.padded = newJSONSource(lines), true
		return nil
	}
	if r.separator, err = r.chooseSeparator(lines); err != nil {
		return err
	}
	delimited := newDelimitedSource(lines, r.separator)
	delimited.keepComments = r.options.AllRows
	r.source = delimited
	return nil
}

// delimitedSource reads CSV and its relatives.
type delimitedSource struct {
	lines        *lineReader
	separator    separator
	feed         lineFeeder
	quoted       *csv.Reader
	keepComments bool

	started bool // a record has been read
	// lastComment is the comment just above the first record. It may be the
	// header, as numpy.savetxt writes it.
	lastComment line
	// firstComment is the number of the first comment line, or 0.
	firstComment int
}

func newDelimitedSource(lines *lineReader, sep separator) *delimitedSource {
	d := &delimitedSource{lines: lines, separator: sep, feed: lineFeeder{lines: lines}}
	d.quoted = csv.NewReader(&d.feed)
	d.quoted.Comma = rune(sep)
	d.quoted.TrimLeadingSpace = sep != tab // it would take tabs for spaces
	d.quoted.FieldsPerRecord = -1
	d.quoted.ReuseRecord = true
	return d
}

func (d *delimitedSource) read(buffer []cell) (record, error) {
	for {
		next, err := d.lines.next()
		if err != nil {
			return record{}, err
		}
		if d.keepComments || !d.isComment(next.text) {
			d.started = d.started || trim(next.text) != ""
			return d.parse(next, buffer)
		}
		if d.firstComment == 0 {
			d.firstComment = next.number
		}
		if !d.started {
			d.lastComment = next
		}
	}
}

// isComment tells "# a remark" from a row that starts with #N/A or #ff0000.
func (d *delimitedSource) isComment(text string) bool {
	text, marked := strings.CutPrefix(trim(text), "#")
	if !marked {
		return isFence(text)
	}
	if text == "" || text[0] == ' ' || strings.HasPrefix(text, "# ") {
		return true
	}
	firstCell, _, hasMore := strings.Cut(text, string(d.separator))
	if isErrorValue("#" + trim(firstCell)) {
		return false
	}
	return !d.started || d.separator != noSeparator && !hasMore
}

// isFence recognises the marks around a table that was copied from Markdown.
func isFence(text string) bool { return strings.HasPrefix(text, "```") }

func (d *delimitedSource) parse(l line, cells []cell) (record, error) {
	text := l.text
	if d.separator == spaces {
		text = strings.TrimSpace(strings.ReplaceAll(text, "\t", " "))
	}
	start, sep := len(cells), string(d.separator)
	for rest, more := text, true; more; {
		var part string
		part, rest, more = strings.Cut(rest, sep)
		if d.separator == spaces {
			rest = strings.TrimLeft(rest, " ")
		}
		c := textCell(part)
		if c.text != "" && c.text[0] == '"' {
			return d.parseQuoted(line{l.number, text}, cells[:start])
		}
		if len(cells) == maxColumns {
			return record{}, d.lines.errorAt(l.number, "%w", errTooManyColumns)
		}
		cells = append(cells, c)
	}
	return record{line: l.number, cells: cells}, nil
}

// parseQuoted reads a record that has quoted cells, and so may span lines.
func (d *delimitedSource) parseQuoted(l line, cells []cell) (record, error) {
	text := l.text
	if strings.Count(text, `"`)%2 == 0 {
		text = d.withoutPadding(text)
	}
	d.feed.rest, d.feed.bytes, d.feed.number = text+"\n", 0, l.number
	fields, err := d.quoted.Read()
	switch {
	case d.feed.err != nil:
		return record{}, d.feed.err
	case errors.Is(err, errRowTooLong):
		return record{}, d.lines.errorAt(l.number, "%w; is a quote left open?", errRowTooLong)
	case err != nil:
		return record{}, d.lines.errorAt(l.number,
			`a quote is left open or out of place; put quotes around the whole cell and double any inside it, like "5"" disk"`)
	case len(fields) > maxColumns:
		return record{}, d.lines.errorAt(l.number, "%w", errTooManyColumns)
	}
	for _, field := range fields {
		cells = append(cells, textCell(field))
	}
	return record{line: l.number, cells: cells}, nil
}

// withoutPadding removes spaces next to the outside of quotes, which people
// type to line columns up and encoding/csv refuses.
func (d *delimitedSource) withoutPadding(text string) string {
	if d.separator == spaces || !strings.Contains(text, `" `) && !strings.Contains(text, ` "`) {
		return text
	}
	parts := strings.Split(text, `"`)
	for outside := 0; outside < len(parts); outside += 2 {
		parts[outside] = strings.Trim(parts[outside], " ")
	}
	return strings.Join(parts, `"`)
}
