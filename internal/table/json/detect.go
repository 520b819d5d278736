package json

import (
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

var (
	jsonStart   = regexp.MustCompile(`^(\{\s*("|\}|$)|\[\s*([\[{"\]]|$|(-?[\d.eE+-]+|true|false|null)\s*[,\]]))`)
	arrayOfRows = regexp.MustCompile(`^\[\s*([\[{\]]|$)`)
)

func firstText(head []lines.Line) string {
	for _, l := range head {
		if text := source.Trim(new(strictener).rewrite(l)); text != "" {
			return text
		}
	}
	return ""
}

// Detect reports whether a text that starts with head is JSON.
func Detect(head []lines.Line) bool { return jsonStart.MatchString(firstText(head)) }

// A beginning is what a row's worth of the input shows.
type beginning struct {
	isDocument bool
	whole      string // the document, if it is no longer than that
}

// probe consumes nothing. It leaves any fault in the input for the reading to report.
func probe(input *lines.Reader) beginning {
	const lineBytes = 16 // so that short lines count too
	peeked, size := 0, 0
	feed := lines.Feeder{Next: strictly(func() (lines.Line, error) {
		if size > source.MaxRowBytes {
			return lines.Line{}, source.ErrRowTooLong
		}
		next, err := input.Peek(peeked)
		peeked, size = peeked+1, size+lineBytes+len(next.Text)
		return next, err
	})}
	var text strings.Builder
	content := io.TeeReader(&feed, &text)
	alone, err := firstObjectIsAlone(newDecoder(content))
	if !alone && !errors.Is(err, source.ErrRowTooLong) {
		return beginning{}
	}
	if _, err := io.Copy(io.Discard, content); err != nil {
		return beginning{isDocument: true}
	}
	return beginning{isDocument: true, whole: text.String()}
}

// firstObjectIsAlone reports whether the JSON starts with an object, perhaps in
// an array, that no other object follows.
func firstObjectIsAlone(d *jsontext.Decoder) (bool, error) {
	enclosed := d.PeekKind() == '['
	if enclosed {
		_, _ = d.ReadToken() // it is in hand
	}
	if d.PeekKind() != '{' {
		return false, nil
	}
	if err := d.SkipValue(); err != nil {
		return false, err
	}
	next, err := d.ReadToken()
	switch {
	case err == nil && enclosed && next.Kind() == '[': // as in [{"page": 1}, [rows]]
		return true, nil
	case err == nil && next.Kind() == ']':
		_, err = d.ReadToken()
	}
	return errors.Is(err, io.EOF), nil
}
