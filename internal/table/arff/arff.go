// Package arff reads Weka's attribute-relation file format, dense or sparse.
package arff

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Source reads the rows below the declarations.
type Source struct {
	input      *lines.Reader
	names      []string
	attributes []attribute
}

var _ source.Declared = (*Source)(nil)

// Detect reports whether a text that starts with head is ARFF.
func Detect(head []lines.Line) bool {
	for _, l := range head {
		if text := source.Trim(l.Text); !isRemark(text) {
			keyword, rest := cutKeyword(text)
			return keyword == "@relation" || keyword == "@attribute" && rest != ""
		}
	}
	return false
}

func isRemark(text string) bool {
	return text == "" || text[0] == '%' || strings.HasPrefix(text, "# ") || lines.IsFence(text)
}

func cutKeyword(text string) (keyword, rest string) {
	end := strings.IndexAny(text+" ", " \t")
	return strings.ToLower(text[:end]), source.Trim(text[end:])
}

// Open reads the declarations.
func Open(input *lines.Reader) (*Source, error) {
	s := &Source{input: input}
	for size := 0; ; {
		l, err := s.nextLine()
		if errors.Is(err, io.EOF) {
			return nil, input.Errorf("the ARFF file has no @data line; add one above the rows")
		}
		if err != nil {
			return nil, err
		}
		keyword, rest := cutKeyword(l.Text)
		size += len(l.Text)
		switch {
		case size > maxDeclaredBytes:
			err = fmt.Errorf("the declarations pass the limit of %d MiB", maxDeclaredBytes>>20)
		case keyword == "@data" && len(s.names) > 0:
			return s, nil
		case keyword == "@attribute":
			err = s.declare(rest)
		case keyword == "@data", keyword[0] != '@': // other keywords, such as KEEL's @inputs, say nothing that is needed
			err = errors.New("an @attribute line for each column, and then @data, must come before the rows")
		}
		if err != nil {
			return nil, input.ErrorAt(l.Number, "%w", err)
		}
	}
}

const maxDeclaredBytes = 64 << 20

func (s *Source) nextLine() (lines.Line, error) {
	for {
		l, err := s.input.Next()
		l.Text = source.Trim(l.Text)
		if err != nil || !isRemark(l.Text) {
			return l, err
		}
	}
}

func (s *Source) declare(text string) error {
	if len(s.names) == source.MaxColumns {
		return source.ErrTooManyColumns
	}
	name, a, err := parseAttribute(text)
	s.names, s.attributes = append(s.names, name), append(s.attributes, a)
	return err
}

// Names returns the attributes.
func (s *Source) Names() []string { return s.names }

// HoldsLabels reports whether attribute j is nominal.
func (s *Source) HoldsLabels(j int) bool { return s.attributes[j].kind == nominal }

// Read returns the next record, its cells appended to buffer, or io.EOF.
func (s *Source) Read(buffer []source.Cell) (source.Record, error) {
	l, err := s.nextLine()
	if err != nil {
		return source.Record{}, err
	}
	row, words := source.Record{Line: l.Number}, scanner{rest: l.Text}
	if words.skip('{') {
		row.Cells, err = s.readSparse(&words, buffer)
	} else {
		row.Cells, err = s.readDense(&words, buffer)
	}
	if err != nil {
		return source.Record{}, s.input.ErrorAt(l.Number, "%w", err)
	}
	if words.skip('{') {
		s.input.NoteFirst("weights", "ignored the rows' weights, the first on line %d", l.Number)
	}
	return row, nil
}

func (s *Source) readDense(words *scanner, cells []source.Cell) ([]source.Cell, error) {
	// Weka parts values at spaces too. Where there are commas, other programs leave "New York" unquoted.
	ends := ",%"
	if !strings.Contains(words.rest, ",") && len(s.names) > 1 {
		ends += " \t"
	}
	count := 0
	for more := true; more; count++ {
		text, quoted, err := words.next(ends)
		if err != nil {
			return nil, err
		}
		if count < len(s.attributes) {
			cells = append(cells, s.attributes[count].cell(text, quoted))
		}
		// A comma at the end of the line stands before an empty value only if one is due.
		afterComma := words.skip(',')
		more = !words.atEnd() && words.rest[0] != '{' || afterComma && count+2 == len(s.attributes)
	}
	if count != len(s.attributes) {
		return nil, fmt.Errorf("the row has %s, but the file declares %s; write ? for a missing value, and quote any that holds a comma",
			source.Count(count, "value"), source.Count(len(s.attributes), "attribute"))
	}
	return cells, nil
}

func (s *Source) readSparse(words *scanner, cells []source.Cell) ([]source.Cell, error) {
	for _, a := range s.attributes {
		cells = append(cells, a.zero)
	}
	for last := -1; !words.skip('}'); words.skip(',') {
		place, _, _ := words.next(" \t,}")
		j, err := strconv.Atoi(place)
		if err != nil || j <= last || j >= len(cells) {
			return nil, fmt.Errorf("a sparse row lists rising places from 0 to %d with their values, like {0 1.5, 3 red}; mend it", len(cells)-1)
		}
		text, quoted, err := words.next(",}")
		if err != nil {
			return nil, err
		}
		cells[j], last = s.attributes[j].cell(text, quoted), j
	}
	words.skip(',')
	return cells, nil
}
