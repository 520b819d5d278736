package table

import "fmt"

// origin words the errors and notes about one table.
type origin struct {
	name string
	// rowPrefix stands between the name and a row's number: ":" in text, where
	// editors can follow "train.csv:42".
	rowPrefix string
	rowWord   string // "line" or "row"
	notify    func(string)
	noted     map[string]bool
}

// newOrigin starts every message with name. Notes go to notify, unless it is nil.
func newOrigin(name string, notify func(string)) *origin {
	return &origin{name: name, rowPrefix: ":", rowWord: "line", notify: notify, noted: map[string]bool{}}
}

// countRows is for formats that have rows but no lines.
func (o *origin) countRows(prefix string) {
	o.rowPrefix, o.rowWord = prefix+" row ", "row"
}

// RowWord returns "line" or "row", whichever the format has.
func (o *origin) RowWord() string { return o.rowWord }

// row writes "line 7" or "row 7".
func (o *origin) row(line int) string { return fmt.Sprintf("%s %d", o.rowWord, line) }

// errorf returns an error about the whole table.
func (o *origin) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", o.name, fmt.Errorf(format, args...))
}

// errorAt returns an error about one row.
func (o *origin) errorAt(line int, format string, args ...any) error {
	return fmt.Errorf("%s%s%d: %w", o.name, o.rowPrefix, line, fmt.Errorf(format, args...))
}

// note says something unless it has been said.
func (o *origin) note(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	o.noteFirst(message, "%s", message)
}

// noteFirst says something unless its topic has come up before.
func (o *origin) noteFirst(topic, format string, args ...any) {
	if o.notify == nil || o.noted[topic] {
		return
	}
	o.noted[topic] = true
	o.notify(o.name + ": " + fmt.Sprintf(format, args...))
}

// count writes "1 row" or "2 rows".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
