// Package workbook reads tables in the sheets of xlsx files.
package workbook

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path"

	"github.com/gpstream/gpstream/internal/table/source"
)

// Book is an xlsx file, read with archive/zip and encoding/xml. The row
// iterator of excelize is not used: it drops the types and styles that tell a
// date from a number, and takes damaged XML for the end of the sheet.
type Book struct {
	origin     *source.Origin
	archive    *zip.Reader
	sheets     []sheetEntry
	from1904   bool
	sharedText []string
	styles     []numberStyle // by the index that a cell gives
}

type sheetEntry struct {
	Name     string `xml:"name,attr"`
	State    string `xml:"state,attr"`
	Relation string `xml:"id,attr"`
	part     string
}

// Open loads the list of sheets, the styles and the shared text.
func Open(o *source.Origin, file io.ReaderAt, size int64) (*Book, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, o.Errorf("%w", damaged(err))
	}
	// archive/zip holds each part to the size that it declares.
	var unpacked int64
	for _, part := range archive.File {
		unpacked += int64(min(part.UncompressedSize64, math.MaxInt64/2))
		if source.ExceedsUnpackLimit(size, unpacked) {
			return nil, o.Errorf("%w", source.ErrUnpackLimit)
		}
	}
	book := &Book{origin: o, archive: archive}
	if err := book.load(); err != nil {
		return nil, o.Errorf("%w", damaged(err))
	}
	return book, nil
}

// maxSharedTextBytes limits a workbook's strings, which are held in memory.
const maxSharedTextBytes = 256 << 20

var (
	errSharedTextTooLarge = fmt.Errorf("the workbook's text passes the limit of %d MiB; save the sheet as CSV", maxSharedTextBytes>>20)
	errNotWorkbook        = errors.New("this is a zip archive but not an .xlsx workbook; unpack it, or save the table as .xlsx or CSV")
	errOtherWorkbook      = errors.New("this is an .xlsb, .ods or other document, not an .xlsx workbook; save the table as .xlsx or CSV")
)

func damaged(err error) error {
	for _, explained := range []error{errSharedTextTooLarge, errNotWorkbook, errOtherWorkbook, source.ErrRowTooLong} {
		if errors.Is(err, explained) {
			return err
		}
	}
	return fmt.Errorf("the workbook is damaged or cut short (%.100s); save it again", err.Error())
}

func (b *Book) load() error {
	var index struct {
		XMLName    xml.Name
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []sheetEntry `xml:"sheets>sheet"`
	}
	main := b.mainPart()
	switch {
	case path.Ext(main) == ".bin", main == "" && b.find("content.xml") != nil:
		return errOtherWorkbook
	case main == "":
		return errNotWorkbook
	}
	if err := b.decode(main, &index); err != nil {
		return err
	}
	if index.XMLName.Local != "workbook" {
		return errOtherWorkbook
	}
	relations, err := b.relationsOf(main)
	if err != nil {
		return err
	}
	b.from1904 = index.Properties.From1904
	parts, worksheets := map[string]string{}, map[string]string{}
	for _, r := range relations {
		if r.kind() == "worksheet" {
			worksheets[r.ID] = r.Target
		} else {
			parts[r.kind()] = r.Target
		}
	}
	for _, sheet := range index.Sheets {
		sheet.part = worksheets[sheet.Relation]
		if sheet.part != "" { // else a chart
			b.sheets = append(b.sheets, sheet)
		}
	}
	if err := b.loadStyles(parts["styles"]); err != nil {
		return err
	}
	return b.loadSharedText(parts["sharedStrings"])
}

func (b *Book) openPart(name string) (*xmlPart, error) {
	file := b.find(name)
	if file == nil {
		return nil, fmt.Errorf("%.60q is absent", name)
	}
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	p := &xmlPart{ReadCloser: content, limit: source.MaxRowBytes}
	p.Decoder = xml.NewDecoder(bufio.NewReaderSize(p, source.BufferBytes))
	return p, nil
}

func (b *Book) decode(name string, into any) error {
	const maxIndexBytes = 16 << 20
	part, err := b.openPart(name)
	if err != nil {
		return err
	}
	defer part.Close()
	part.limit = maxIndexBytes
	err = part.Decode(into)
	if errors.Is(err, source.ErrRowTooLong) {
		return fmt.Errorf("%.40q passes the limit of %d MiB", name, maxIndexBytes>>20)
	}
	return err
}

func (b *Book) loadSharedText(name string) error {
	if b.find(name) == nil {
		return nil
	}
	part, err := b.openPart(name)
	if err != nil {
		return err
	}
	defer part.Close()
	const stringBytes = 16
	for size := 0; size <= maxSharedTextBytes; {
		token, err := part.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			text, err := part.textUntil("si")
			if err != nil {
				return err
			}
			b.sharedText = append(b.sharedText, text)
			size += stringBytes + len(text)
			part.bytes = 0
		}
	}
	return errSharedTextTooLarge
}
