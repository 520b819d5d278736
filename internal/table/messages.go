package table

// The Reader forwards to its origin. Embedding it would let callers word notes
// and renumber rows.

func (r *Reader) row(line int) string { return r.origin.row(line) }

func (r *Reader) errorf(format string, args ...any) error { return r.origin.errorf(format, args...) }

func (r *Reader) errorAt(line int, format string, args ...any) error {
	return r.origin.errorAt(line, format, args...)
}

func (r *Reader) note(format string, args ...any) { r.origin.note(format, args...) }

func (r *Reader) noteFirst(topic, format string, args ...any) {
	r.origin.noteFirst(topic, format, args...)
}
