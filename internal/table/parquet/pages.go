package parquet

import (
	"bufio"
	"errors"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/gpstream/gpstream/internal/table/source"
)

// checkPages walks the page headers before the library does. It allocates
// whatever they declare, and running out of memory cannot be recovered from.
func checkPages(file io.ReaderAt, size int64, metadata *format.FileMetaData) error {
	const headerBufferBytes, bytesPerValue = 512, 4
	buffer := bufio.NewReaderSize(nil, headerBufferBytes)
	var walked int64
	for _, group := range metadata.RowGroups {
		// One page of each column is unpacked at a time.
		var held int64
		for i := range group.Columns {
			chunk := &group.Columns[i].MetaData
			offset := chunk.DataPageOffset
			if chunk.DictionaryPageOffset > 0 {
				offset = chunk.DictionaryPageOffset
			}
			end := offset + chunk.TotalCompressedSize
			walked += chunk.TotalCompressedSize
			if offset < 0 || end < offset || end > size || walked > size {
				return errors.New("a column lies outside the file")
			}
			var largest int64
			for offset < end {
				section := &source.CountingReader{From: io.NewSectionReader(file, offset, end-offset)}
				buffer.Reset(section)
				var page format.PageHeader
				if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(buffer)).Decode(&page); err != nil {
					return err
				}
				offset += section.Bytes - int64(buffer.Buffered()) + int64(page.CompressedPageSize)
				if page.CompressedPageSize < 0 || page.UncompressedPageSize < 0 || offset > end {
					return errors.New("a page lies outside its column")
				}
				largest = max(largest, int64(page.UncompressedPageSize), bytesPerValue*pageValues(&page))
			}
			held += largest
			if source.ExceedsUnpackLimit(size, held) {
				return source.ErrUnpackLimit
			}
		}
	}
	return nil
}

func pageValues(page *format.PageHeader) int64 {
	return int64(max(page.DataPageHeader.V.NumValues, page.DataPageHeaderV2.V.NumValues, page.DictionaryPageHeader.V.NumValues))
}
