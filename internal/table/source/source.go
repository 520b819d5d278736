// Package source is what the table formats share: the [Source] that each one
// implements, the records and cells that it gives, the limits that it keeps to,
// and the [Origin] that words its messages.
package source

// Source reads the records of one file format.
type Source interface {
	// Read returns the next record, its cells appended to buffer, or io.EOF.
	Read(buffer []Cell) (Record, error)
}

// Named is a format that names its columns itself, with no header row.
type Named interface {
	Source
	// Names returns the columns met so far.
	Names() []string
}

// Declared is a format that also says which columns hold labels.
type Declared interface {
	Named
	// HoldsLabels reports whether column j does, even if they look like numbers.
	HoldsLabels(j int) bool
}
