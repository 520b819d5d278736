package table

import (
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
)

// spool keeps the rows of a training table in a temporary file, at 8 bytes a cell. So the table
// is parsed once, though it may come through a pipe, and can then be gone through again in flat memory.
type spool struct {
	file    *os.File
	widths  []int // of each of a block's columns
	sizes   []int // the rows of each block
	rows    int
	scratch []byte
}

// blockRows is how many rows of so many inputs are in hand at once.
func blockRows(width int) int {
	const values = 1 << 19
	return max(1, values/(width+1))
}

func (s *spool) write(rows Block) error {
	size := blockRows(len(rows.X) / len(rows.Y))
	for from := 0; from < len(rows.Y); from += size {
		b := rows.slice(from, min(from+size, len(rows.Y)))
		s.scratch, s.widths = s.scratch[:0], s.widths[:0]
		for _, values := range b.columns() {
			s.widths = append(s.widths, len(*values)/len(b.Y))
			for _, v := range *values {
				s.scratch = binary.LittleEndian.AppendUint64(s.scratch, math.Float64bits(v))
			}
		}
		if _, err := s.file.Write(s.scratch); err != nil {
			return fmt.Errorf("cannot keep a temporary copy of the rows, at 8 bytes a cell (set TMPDIR to move it): %w", err)
		}
		s.sizes, s.rows = append(s.sizes, len(b.Y)), s.rows+len(b.Y)
	}
	return nil
}

// blocks reads back what was written. Each block is new memory.
func (s *spool) blocks() iter.Seq2[Block, error] {
	return func(yield func(Block, error) bool) {
		file, before := io.NewSectionReader(s.file, 0, math.MaxInt64), 0
		var scratch []byte
		for _, rows := range s.sizes {
			var b Block
			for k, values := range b.columns() {
				bytes := 8 * rows * s.widths[k]
				if bytes == 0 {
					continue
				}
				if bytes > len(scratch) {
					scratch = make([]byte, bytes)
				}
				if _, err := io.ReadFull(file, scratch[:bytes]); err != nil {
					yield(Block{}, fmt.Errorf("cannot read the temporary copy of the rows: %w", err))
					return
				}
				*values = make([]float64, bytes/8)
				for i := range *values {
					(*values)[i] = math.Float64frombits(binary.LittleEndian.Uint64(scratch[8*i:]))
				}
			}
			b.number(before)
			if before += rows; !yield(b, nil) {
				return
			}
		}
	}
}
