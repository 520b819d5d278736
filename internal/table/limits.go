package table

import "fmt"

// Input beyond these limits is refused. docs/data.md lists them.
const (
	maxColumns   = 16384 // as many as a spreadsheet has
	maxCellBytes = 128 << 10
	maxRowBytes  = 4 << 20

	maxTrainingRows   = 10_000_000
	maxTrainingValues = 200_000_000 // rows × coded inputs

	// Compressed input may unpack to freeUnpackedBytes, or to maxUnpackRatio
	// times its size if that is more. Real tables shrink some 3 to 30 times.
	freeUnpackedBytes = 64 << 20
	maxUnpackRatio    = 200

	maxSpooledBytes    = 4 << 30   // a workbook or Parquet file that is piped or gzipped
	maxSharedTextBytes = 256 << 20 // a workbook's strings, which are held in memory
)

// These bound the work and memory spent on a guess or a batch.
const (
	headRows       = 100  // to find the separator and the header
	sampleRows     = 1000 // to find a column's kind
	lookAheadBytes = 32 << 20
	batchBytes     = 8 << 20
)

var (
	errRowTooLong     = fmt.Errorf("the row is longer than the limit of %d MiB", maxRowBytes>>20)
	errTooManyColumns = fmt.Errorf("the row has more than the limit of %d columns", maxColumns)
	errUnpackLimit    = fmt.Errorf("it unpacks past the limit of %d MiB or %d times its size, whichever is more; "+
		"if it is a real table, give it as plain CSV", freeUnpackedBytes>>20, maxUnpackRatio)
)

func exceedsUnpackLimit(packed, unpacked int64) bool {
	return unpacked > freeUnpackedBytes && unpacked/maxUnpackRatio > packed
}
