package cli

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
)

// Bytes is a flag that takes a size such as 512MiB or 4GB.
type Bytes int64

// UnmarshalText implements [encoding.TextUnmarshaler].
func (b *Bytes) UnmarshalText(text []byte) error {
	n, err := humanize.ParseBytes(string(text))
	if err != nil || n == 0 || n > math.MaxInt64 {
		return fmt.Errorf("%.40q is not a size; write one like 512MiB or 4GiB", text)
	}
	*b = Bytes(n)
	return nil
}

// String returns the size in binary units.
func (b Bytes) String() string { return humanize.IBytes(uint64(b)) }
