package source

import "fmt"

// Input beyond these limits is refused in every format. docs/data.md lists them.
const (
	MaxColumns   = 16384 // as many as a spreadsheet has
	MaxCellBytes = 128 << 10
	MaxRowBytes  = 4 << 20

	// Compressed input may unpack to freeUnpackedBytes, or to maxUnpackRatio
	// times its size if that is more. Real tables shrink some 3 to 30 times.
	freeUnpackedBytes = 64 << 20
	maxUnpackRatio    = 200
)

// HeadRows bounds the rows that are read to find the separator, sheet or header.
const HeadRows = 100

// These errors name the limit that was passed.
var (
	ErrRowTooLong     = fmt.Errorf("the row is longer than the limit of %d MiB", MaxRowBytes>>20)
	ErrTooManyColumns = fmt.Errorf("the row has more than the limit of %d columns", MaxColumns)
	ErrUnpackLimit    = fmt.Errorf("it unpacks past the limit of %d MiB or %d times its size, whichever is more; "+
		"if it is a real table, give it as plain CSV", freeUnpackedBytes>>20, maxUnpackRatio)
)

// ExceedsUnpackLimit recognises a compression bomb by its sizes in bytes.
func ExceedsUnpackLimit(packed, unpacked int64) bool {
	return unpacked > freeUnpackedBytes && unpacked/maxUnpackRatio > packed
}
