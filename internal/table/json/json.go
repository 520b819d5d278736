// Package json reads tables in JSON and JSON Lines.
package json

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Source reads rows that are objects or arrays, either one after another
// (JSON Lines) or in one enclosing array.
type Source struct {
	feed     lines.Feeder
	decoder  *json.Decoder
	enclosed bool // the rows are in an array
	depth    int  // 1 while inside it
	raw      json.RawMessage

	rowStart json.Delim // '{' or '[', once known
	keys     []string
	keyBytes int
	index    map[string]int
	lastRow  []int // in which each key was met
	rows     int
}

var _ source.Named = (*Source)(nil)

// New reads input, whose next lines are head.
func New(input *lines.Reader, head []lines.Line) *Source {
	s := &Source{
		feed:     lines.Feeder{From: input, Rewrite: strictJSON},
		enclosed: arrayOfRows.MatchString(firstText(head)),
		index:    map[string]int{},
	}
	s.decoder = json.NewDecoder(&s.feed)
	return s
}

// Names returns the keys met so far. Rows that are arrays have none.
func (s *Source) Names() []string { return s.keys }

// Read returns the next record, its cells appended to buffer, or io.EOF.
func (s *Source) Read(buffer []source.Cell) (source.Record, error) {
	row, err := s.readRow(buffer)
	_, isSyntax := errors.AsType[*json.SyntaxError](err)
	switch {
	case err == nil:
		return row, nil
	case s.feed.Err() != nil:
		return source.Record{}, s.feed.Err()
	case errors.Is(err, io.EOF) && row.Line == 0 && s.depth == 0:
		return source.Record{}, io.EOF
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the JSON is cut short")
	case isSyntax:
		err = fmt.Errorf("this is not valid JSON (%w); write one object per line, with null for a missing value", err)
	}
	if row.Line == 0 {
		row.Line = s.feed.Number()
	}
	return source.Record{}, s.feed.From.ErrorAt(row.Line, "%w", err)
}

func (s *Source) readRow(cells []source.Cell) (source.Record, error) {
	s.feed.StartRecord()
	start, err := s.nextRowStart()
	if err != nil {
		return source.Record{}, err
	}
	s.rows++
	row := source.Record{Line: s.feed.Number(), Cells: cells}
	for j := 0; s.decoder.More(); j++ {
		if start == '{' {
			if j, err = s.readKey(); err != nil {
				return row, err
			}
		}
		if j >= source.MaxColumns {
			return row, source.ErrTooManyColumns
		}
		for len(row.Cells) <= j {
			row.Cells = append(row.Cells, source.Cell{})
		}
		if row.Cells[j], err = s.readValue(); err != nil {
			return row, err
		}
	}
	_, err = s.decoder.Token()
	return row, err
}

func (s *Source) nextRowStart() (json.Delim, error) {
	for {
		token, err := s.decoder.Token()
		if err != nil {
			return 0, err
		}
		switch start, isDelim := token.(json.Delim); {
		case start == '[' && s.enclosed && s.depth == 0:
			s.depth++
		case start == ']':
			s.depth--
		case !isDelim, s.rowStart != 0 && start != s.rowStart:
			return 0, errors.New(`write every row as an object, like {"x": 1.5, "colour": "red"}`)
		default:
			s.rowStart = start
			return start, nil
		}
	}
}

func (s *Source) readKey() (int, error) {
	token, err := s.decoder.Token()
	if err != nil {
		return 0, err
	}
	key, _ := token.(string) // the decoder allows nothing else here
	key = source.Trim(key)
	j, known := s.index[key]
	if !known {
		s.keyBytes += len(key)
		if s.keyBytes > source.MaxRowBytes {
			return 0, source.ErrRowTooLong
		}
		j = len(s.keys)
		s.index[key] = j
		s.keys, s.lastRow = append(s.keys, key), append(s.lastRow, 0)
	}
	if s.lastRow[j] == s.rows {
		return 0, fmt.Errorf("the key %.40q comes twice; rename one", key)
	}
	s.lastRow[j] = s.rows
	return j, nil
}

func (s *Source) readValue() (source.Cell, error) {
	if err := s.decoder.Decode(&s.raw); err != nil {
		return source.Cell{}, err
	}
	switch text := string(s.raw); text[0] {
	case 'n':
		return source.Cell{}, nil
	case '"':
		if !strings.Contains(text, `\`) {
			return source.TextCell(text[1 : len(text)-1]), nil
		}
		var unquoted string
		err := json.Unmarshal(s.raw, &unquoted)
		return source.TextCell(unquoted), err
	case 't', 'f', '{', '[':
		return source.TextCell(text), nil
	default:
		// The spelling is kept for long identifiers, which a float would round.
		number, err := strconv.ParseFloat(text, 64)
		return source.Cell{Text: text, Number: number, IsNumber: err == nil}, nil
	}
}
