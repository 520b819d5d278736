package table

// record is one row as its format gives it.
type record struct {
	line  int // where it starts, from 1
	cells []cell
	// blanksBefore counts the blank rows between the last record and this one.
	blanksBefore int
}

// filled counts the cells that are not empty.
func (r record) filled() int {
	n := 0
	for _, c := range r.cells {
		if !c.empty() {
			n++
		}
	}
	return n
}

// extent is the number of cells, less the empty ones at the end.
func (r record) extent() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1].empty() {
		n--
	}
	return n
}

// at returns cell j, which is empty if the record ends before it.
func (r record) at(j int) cell {
	if j < len(r.cells) {
		return r.cells[j]
	}
	return cell{}
}

// first returns the first cell that is not empty, and its index.
func (r record) first() (cell, int) {
	for j, c := range r.cells {
		if !c.empty() {
			return c, j
		}
	}
	return cell{}, 0
}

// texts returns every cell as text.
func (r record) texts() []string {
	texts := make([]string, len(r.cells))
	for j, c := range r.cells {
		texts[j] = c.String()
	}
	return texts
}

// size estimates the memory that the record holds.
func (r record) size() int {
	const recordBytes, cellBytes = 80, 32
	size := recordBytes + cellBytes*cap(r.cells)
	for _, c := range r.cells {
		size += len(c.text)
	}
	return size
}
