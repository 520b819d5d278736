package table

import (
	"math"
	"slices"
	"strconv"

	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// A header of numbers looks like a row of data, but for these signs.

// isRangeIndex reports whether row is 0, 1, 2, …, perhaps after an empty cell.
func isRangeIndex(row source.Record) bool {
	cells := row.Cells
	if len(cells) > 0 && cells[0].Empty() {
		cells = cells[1:]
	}
	for j, c := range cells {
		if c.String() != strconv.Itoa(j) {
			return false
		}
	}
	return len(row.Cells) >= 3
}

// isRangeIndexHeader recognises the names that pandas gives to a bare array. The
// same numbers above a row of whole numbers may well be data.
func isRangeIndexHeader(rows []source.Record) bool {
	if len(rows) < 2 || !isRangeIndex(rows[0]) {
		return false
	}
	return rows[0].Cells[0].Empty() || slices.ContainsFunc(rows[1].Cells, func(c source.Cell) bool {
		v, ok := sniff.AnyNumber(c)
		return ok && v != math.Trunc(v)
	})
}

// valuesAscend recognises names that are years or wavelengths.
func valuesAscend(row source.Record) bool {
	numbers := numbersIn(row.Cells)
	return len(numbers) >= 2 && numbers[0] >= 100 && slices.IsSorted(numbers) && len(slices.Compact(numbers)) == len(numbers)
}

// isAxis recognises a first row of years or wavelengths that nobody has asked for by name. They rise in
// equal steps, and are calendar years, as the next row's numbers are not, or lie far from their columns.
func isAxis(rows []source.Record) bool {
	if len(rows) < 2 || !valuesAscend(rows[0]) {
		return false
	}
	if names := numbersIn(rows[0].Cells); areYears(names) || !stepEvenly(names) {
		return areYears(names) && !areYears(numbersIn(rows[1].Cells))
	}
	for j, c := range rows[0].Cells {
		name, isNumber := sniff.AnyNumber(c)
		if below := numbersIn(columnOf(rows[1:], j)); isNumber {
			if len(below) < 3 || max(name-slices.Max(below), slices.Min(below)-name) <= 3*(slices.Max(below)-slices.Min(below)) {
				return false
			}
		}
	}
	return true
}

func numbersIn(cells []source.Cell) (numbers []float64) {
	for _, c := range cells {
		if v, ok := sniff.AnyNumber(c); ok {
			numbers = append(numbers, v)
		}
	}
	return numbers
}

func areYears(numbers []float64) bool {
	return stepEvenly(numbers) && numbers[0] >= 1800 && numbers[len(numbers)-1] <= 2100 && numbers[1] == numbers[0]+1
}

func stepEvenly(numbers []float64) bool {
	for i := 2; i < len(numbers); i++ {
		if step := numbers[1] - numbers[0]; step <= 0 || math.Abs(numbers[i]-numbers[i-1]-step) > 1e-9*step {
			return false
		}
	}
	return len(numbers) > 2
}
