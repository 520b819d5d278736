package table

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// cell is text, or a number from a format that stores numbers as such, where
// no decimal mark is in doubt.
type cell struct {
	text     string // for a number, its spelling if the format has one
	number   float64
	isNumber bool
}

func textCell(text string) cell { return cell{text: trim(text)} }

func numberCell(v float64) cell { return cell{number: v, isNumber: true} }

func (c cell) empty() bool { return c.text == "" && !c.isNumber }

func (c cell) String() string {
	if c.text != "" || !c.isNumber {
		return c.text
	}
	return string(appendFloat(nil, c.number))
}

// appendFloat writes the shortest digits that read back exactly, with an
// exponent only where plain digits would be unwieldy.
func appendFloat(dst []byte, v float64) []byte {
	if size := math.Abs(v); size != 0 && (size < 1e-5 || size >= 1e21) {
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}

// trim removes spaces, and the invisible marks that copying text leaves behind.
func trim(s string) string {
	if s == "" || isVisibleASCII(s[0]) && isVisibleASCII(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

func isVisibleASCII(b byte) bool { return ' ' < b && b < utf8.RuneSelf }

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

// source reads the records of one file format.
type source interface {
	// read returns the next record, its cells appended to buffer, or io.EOF.
	read(buffer []cell) (record, error)
}

// namedSource is a format that names its columns itself, with no header row.
type namedSource interface {
	source
	// names returns the columns met so far.
	names() []string
}
