// Package source is what the table formats share: the [Source] that each one
// implements, the records and cells that it gives, the limits that it keeps to,
// and the [Origin] that words its messages.
package table

// source reads the records of one file format.
type source interface {
	// read returns the next record, its cells appended to buffer, or io.EOF.
	read(buffer []cell) (record, error)
}

// namedSource is a format that names its columns itself, with no header row.
type namedSource interface {
	source
	// names returns the columns met so far.
	names() []string
}
