package json

import (
	"errors"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// stream reads rows that come one after another (JSON Lines), or in an array.
type stream struct {
	rowReader
	origin   *source.Origin
	feed     lines.Feeder
	decoder  *jsontext.Decoder
	enclosed bool // the rows are in an array
	oneLine  bool // so their numbers say more than their line's
}

func newStream(input *lines.Reader, expected []string) *stream {
	head := input.Head(source.HeadRows)
	s := &stream{rowReader: rowReader{expected: expected}, origin: input.Origin, feed: lines.Feeder{Next: strictly(input.NextPiece)}}
	s.decoder = newDecoder(&s.feed)
	s.enclosed = arrayOfRows.MatchString(firstText(head))
	s.oneLine = s.enclosed && head[0].Number == head[len(head)-1].Number
	if s.oneLine {
		input.CountRows(":")
	}
	return s
}

// Read returns the next record, its cells appended to buffer, or io.EOF.
func (s *stream) Read(buffer []source.Cell) (row source.Record, err error) {
	s.feed.StartRecord()
	err = s.moveToRow()
	row.Line = s.feed.Number()
	if s.oneLine {
		row.Line = s.rows + 1
	}
	if err == nil {
		row.Cells, err = s.readRow(s.decoder, buffer)
	}
	switch _, isSyntax := errors.AsType[*jsontext.SyntacticError](err); {
	case err == nil:
		return row, nil
	case s.feed.Err() != nil:
		return source.Record{}, s.feed.Err()
	case errors.Is(err, io.EOF): // the decoder gives it only between whole values
		return source.Record{}, io.EOF
	case isSyntax && !s.oneLine && s.feed.Number() > row.Line+1: // a row that is cut short shows only on the next line
		return source.Record{}, s.origin.ErrorAt(s.feed.Number(), "%w", explained(err))
	default:
		return source.Record{}, s.origin.ErrorAt(row.Line, "%w", explained(err))
	}
}

// moveToRow passes the brackets of any enclosing array.
func (s *stream) moveToRow() error {
	for {
		kind := s.decoder.PeekKind()
		opens := kind == '[' && s.enclosed && s.decoder.StackDepth() == 0
		if kind != 0 && kind != ']' && !opens {
			return nil
		}
		if _, err := s.decoder.ReadToken(); err != nil {
			return err
		}
	}
}
