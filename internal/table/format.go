package table

import (
	"bufio"
	"io"
	"os"

	"github.com/gpstream/gpstream/internal/table/arff"
	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/json"
	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/parquet"
	"github.com/gpstream/gpstream/internal/table/source"
	"github.com/gpstream/gpstream/internal/table/workbook"
)

// openFormat tells the format from the first bytes. A workbook or Parquet file is
// read from seekable, or from a temporary copy if that is nil.
func (r *Reader) openFormat(content *bufio.Reader, seekable *os.File) error {
	isWorkbook := source.StartsWith(content, "PK\x03\x04")
	if !isWorkbook && !source.StartsWith(content, "PAR1\x15") {
		if remedy := foreignFormat(content); remedy != "" {
			return r.errorf("%s", remedy)
		}
		r.openChosen = func(expected []string) error { return r.openText(content, expected) }
		return nil
	}
	size := r.inputSize
	r.inputSize = 0 // these formats are not read from front to back
	if seekable == nil {
		var err error
		if seekable, size, err = r.spool(content); err != nil {
			return r.errorf("%w", err)
		}
	}
	if isWorkbook {
		return r.openWorkbook(seekable, size)
	}
	return r.openParquet(seekable, size)
}

func (r *Reader) openText(content *bufio.Reader, expected []string) error {
	input, err := lines.Open(r.origin, content, r.options.Encoding, r.trainedEncoding())
	if err != nil {
		return err
	}
	for range r.options.Skip {
		if _, err := input.Next(); err != nil {
			break // it comes again on reading
		}
	}
	head := input.Head(source.HeadRows)
	switch format := r.options.Format; {
	case format == "json", format == "" && json.Detect(head):
		return r.openJSON(input, expected)
	case format == "arff", format == "" && arff.Detect(head):
		r.source, err = arff.Open(input)
		return err
	}
	hint := delimited.Hint{Names: expected, Separator: r.trained.Separator, MayBeOneColumn: len(r.trained.Inputs) == 1}
	r.layout, err = delimited.ChooseLayout(input, head, r.options.Separator, hint)
	if err != nil {
		return err
	}
	r.source = delimited.New(input, r.layout.Separator, r.options.AllRows)
	return nil
}

func (r *Reader) openJSON(input *lines.Reader, expected []string) (err error) {
	spool := func(content io.Reader) (io.ReaderAt, int64, error) {
		r.inputSize = 0 // the input is all read before the first row
		return r.spool(content)
	}
	r.source, err = json.Open(input, json.Options{Expected: expected, Key: r.options.Sheet, Spool: spool})
	r.padded, r.hasSheets = true, true
	return err
}

func (r *Reader) openParquet(file io.ReaderAt, size int64) error {
	rows, err := parquet.Open(r.origin, file, size)
	if err != nil {
		return err
	}
	r.source, r.storesNumbers = rows, true
	r.closers = append(r.closers, rows.Close)
	return nil
}

func (r *Reader) openWorkbook(file io.ReaderAt, size int64) error {
	book, err := workbook.Open(r.origin, file, size)
	r.openChosen = func(expected []string) error {
		rows, err := book.OpenSheet(workbook.SheetOptions{Sheet: r.options.Sheet, Skip: r.options.Skip, Expected: expected})
		if err != nil {
			return err
		}
		r.source, r.padded, r.hasSheets = rows, true, true
		r.closers = append(r.closers, rows.Close)
		return nil
	}
	return err
}
