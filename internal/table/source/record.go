package source

// Record is one row as its format gives it.
type Record struct {
	Line  int // where it starts, from 1
	Cells []Cell
	// BlanksBefore counts the blank rows between the last record and this one.
	BlanksBefore int
	StartsQuoted bool // its first cell is between quotes
}

// Filled counts the cells that are not empty.
func (r Record) Filled() int {
	n := 0
	for _, c := range r.Cells {
		if !c.Empty() {
			n++
		}
	}
	return n
}

// Extent is the number of cells, less the empty ones at the end.
func (r Record) Extent() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1].Empty() {
		n--
	}
	return n
}

// At returns cell j, which is empty if the record ends before it.
func (r Record) At(j int) Cell {
	if j < len(r.Cells) {
		return r.Cells[j]
	}
	return Cell{}
}

// First returns the first cell that is not empty, and its index.
func (r Record) First() (Cell, int) {
	for j, c := range r.Cells {
		if !c.Empty() {
			return c, j
		}
	}
	return Cell{}, 0
}

// Texts returns every cell as text.
func (r Record) Texts() []string {
	texts := make([]string, len(r.Cells))
	for j, c := range r.Cells {
		texts[j] = c.String()
	}
	return texts
}

// Size estimates the memory that the record holds.
func (r Record) Size() int {
	const recordBytes, cellBytes = 80, 32
	size := recordBytes + cellBytes*cap(r.Cells)
	for _, c := range r.Cells {
		size += len(c.Text)
	}
	return size
}
