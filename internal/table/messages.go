package table

// The Reader forwards to its origin. Embedding it would let callers word notes
// and renumber rows.

func (r *Reader) row(line int) string { return r.origin.Row(line) }

func (r *Reader) errorf(format string, args ...any) error { return r.origin.Errorf(format, args...) }

func (r *Reader) errorAt(line int, format string, args ...any) error {
	return r.origin.ErrorAt(line, format, args...)
}

func (r *Reader) note(format string, args ...any) { r.origin.Note(format, args...) }

func (r *Reader) warn(format string, args ...any) { r.origin.Warn(format, args...) }

func (r *Reader) noteFirst(topic, format string, args ...any) {
	r.origin.NoteFirst(topic, format, args...)
}
