package source

import (
	"fmt"
	"sort"
)

// Origin words the errors and notes about one table.
type Origin struct {
	name string
	// rowPrefix stands between the name and a row's number: ":" in text, where
	// editors can follow "train.csv:42".
	rowPrefix string
	rowWord   string // "line" or "row"
	notify    func(string)
	noted     map[string]bool

	parts  []*Origin // of a table in several files
	offset int       // of a part: the whole table's lines above it
}

// NewOrigin starts every message with name. Notes go to notify, unless it is nil.
func NewOrigin(name string, notify func(string)) *Origin {
	return &Origin{name: name, rowPrefix: ":", rowWord: "line", notify: notify, noted: map[string]bool{}}
}

// Part returns the origin of the table's next file, whose line 1 is line offset+1 of the whole.
// What has been noted of one part is not noted again of another.
func (o *Origin) Part(name string, offset int) *Origin {
	part := NewOrigin(name, o.notify)
	part.noted, part.offset = o.noted, offset
	o.parts = append(o.parts, part)
	return part
}

// partAt returns the part that holds a line of the whole table, or nil.
func (o *Origin) partAt(line int) *Origin {
	if after := sort.Search(len(o.parts), func(i int) bool { return o.parts[i].offset >= line }); after > 0 {
		return o.parts[after-1]
	}
	return nil
}

// Name returns what starts the messages.
func (o *Origin) Name() string { return o.name }

// CountRows is for formats that have rows but no lines.
func (o *Origin) CountRows(prefix string) {
	o.rowPrefix, o.rowWord = prefix+" row ", "row"
}

// RowWord returns "line" or "row", whichever the format has.
func (o *Origin) RowWord() string { return o.rowWord }

// Row writes "line 7" or "row 7".
func (o *Origin) Row(line int) string {
	if part := o.partAt(line); part != nil {
		return part.Row(line-part.offset) + " of " + part.name
	}
	return fmt.Sprintf("%s %d", o.rowWord, line)
}

// Errorf returns an error about the whole table.
func (o *Origin) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", o.name, fmt.Errorf(format, args...))
}

// ErrorAt returns an error about one row.
func (o *Origin) ErrorAt(line int, format string, args ...any) error {
	if part := o.partAt(line); part != nil {
		return part.ErrorAt(line-part.offset, format, args...)
	}
	return fmt.Errorf("%s%s%d: %w", o.name, o.rowPrefix, line, fmt.Errorf(format, args...))
}

// Note says something unless it has been said.
func (o *Origin) Note(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	o.NoteFirst(message, "%s", message)
}

// Warn tells of something that was read, but is probably not what was meant.
func (o *Origin) Warn(format string, args ...any) { o.Note("warning: "+format, args...) }

// NoteFirst says something unless its topic has come up before.
func (o *Origin) NoteFirst(topic, format string, args ...any) {
	if o.notify == nil || o.noted[topic] {
		return
	}
	o.noted[topic] = true
	o.notify(o.name + ": " + fmt.Sprintf(format, args...))
}

// Count writes "1 row" or "2 rows".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
