package workbook

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/gpstream/gpstream/internal/table/source"
)

// Sheet streams the rows of one worksheet.
type Sheet struct {
	book *Book
	part *xmlPart
	skip int
	last int // the number of the last row
}

func (b *Book) newSource(sheet sheetEntry, skip int) (*Sheet, error) {
	part, err := b.openPart(sheet.part)
	if err != nil {
		return nil, b.origin.Errorf("%w", damaged(err))
	}
	return &Sheet{book: b, part: part, skip: skip}, nil
}

// Close releases the sheet. The file stays open.
func (s *Sheet) Close() error { return s.part.Close() }

// Read returns the next record, its cells appended to buffer, or io.EOF.
func (s *Sheet) Read(buffer []source.Cell) (source.Record, error) {
	for {
		row, err := s.readRow(buffer)
		if err != nil && !errors.Is(err, io.EOF) {
			return source.Record{}, s.book.origin.ErrorAt(max(s.last, 1), "%w", damaged(err))
		}
		if err != nil || row.Line > s.skip {
			return row, err
		}
	}
}

func (s *Sheet) readRow(cells []source.Cell) (source.Record, error) {
	s.part.bytes = 0
	row, column := source.Record{Cells: cells}, 0
	for {
		token, err := s.part.RawToken()
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return row, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			switch token.Name.Local {
			case "row":
				number, _ := strconv.Atoi(attribute(token, "r")) // it is optional
				row.Line = max(s.last+1, min(number, excelize.TotalRows))
				row.BlanksBefore, s.last = row.Line-s.last-1, row.Line
			case "c":
				if column, err = s.readCell(token, &row, column+1); err != nil {
					return row, err
				}
			}
		case xml.EndElement:
			switch token.Name.Local {
			case "row":
				return row, nil
			case "sheetData":
				// The archive checks a part's checksum only at its end.
				if _, err := io.Copy(io.Discard, s.part.ReadCloser); err != nil {
					return row, err
				}
				return row, io.EOF
			}
		}
	}
}

// readCell puts a cell in row, and returns its column: the one it names, or else
// the given one.
func (s *Sheet) readCell(start xml.StartElement, row *source.Record, column int) (int, error) {
	if name := attribute(start, "r"); name != "" {
		var err error
		if column, _, err = excelize.CellNameToCoordinates(name); err != nil {
			return 0, err
		}
	}
	if column < 1 || column > source.MaxColumns {
		return 0, source.ErrTooManyColumns
	}
	text, err := s.part.textUntil("c")
	if err != nil || text == "" {
		return column, err
	}
	value := source.TextCell(text)
	switch attribute(start, "t") {
	case "s":
		i, err := strconv.Atoi(value.Text)
		if err != nil || i < 0 || i >= len(s.book.sharedText) {
			return 0, fmt.Errorf("shared text %.20q is absent", text)
		}
		value = source.TextCell(s.book.sharedText[i])
	case "b":
		value.Text = strconv.FormatBool(value.Text == "1" || value.Text == "true")
	case "", "n":
		if v, err := strconv.ParseFloat(value.Text, 64); err == nil {
			style, _ := strconv.Atoi(attribute(start, "s")) // absent means the first
			value = s.book.styledCell(v, style)
		}
	}
	for len(row.Cells) < column {
		row.Cells = append(row.Cells, source.Cell{})
	}
	row.Cells[column-1] = value
	return column, nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
