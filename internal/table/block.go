package table

import (
	"math"
	"slices"
)

// Block is a run of a training table's rows.
type Block struct {
	X []float64 // row-major; NaN marks a gap that is kept
	Y []float64 // the value, or the index of the class

	// Each of these is nil, or has an entry for every row.
	Groups, NoiseSD []float64
	Weights         []float64 // above 0
	Numbers         []int32   // among the table's rows, from 1; nil if they simply count from there
}

// columns lists the block's values, in place.
func (b *Block) columns() []*[]float64 {
	return []*[]float64{&b.X, &b.Y, &b.Groups, &b.NoiseSD, &b.Weights}
}

// slice returns the rows from..to, not a copy.
func (b Block) slice(from, to int) Block {
	rows := len(b.Y)
	for _, values := range b.columns() {
		if width := len(*values) / rows; width > 0 {
			*values = (*values)[from*width : to*width]
		}
	}
	if b.Numbers != nil {
		b.Numbers = b.Numbers[from:to]
	}
	return b
}

// number has the rows count on from so many others, unless they have numbers already.
func (b *Block) number(before int) {
	if b.Numbers == nil {
		b.Numbers = make([]int32, len(b.Y))
		for i := range b.Numbers {
			b.Numbers[i] = int32(before + i + 1)
		}
	}
}

// keepInputs narrows the rows, in place, to the inputs at some places.
func (b *Block) keepInputs(places []int) {
	if len(b.X) == len(b.Y)*len(places) {
		return
	}
	packed := b.X[:0]
	for row := range slices.Chunk(b.X, len(b.X)/len(b.Y)) {
		for _, i := range places {
			packed = append(packed, row[i])
		}
	}
	b.X = packed
}

// dropIncomplete removes, in place, the rows without a target, and unless gaps are allowed those without an input.
func (b *Block) dropIncomplete(allowsGaps bool) {
	all, width, kept := len(b.Y), len(b.X)/len(b.Y), 0
	b.number(0)
	columns := b.columns()
	for i := range all {
		if math.IsNaN(b.Y[i]) || !allowsGaps && slices.ContainsFunc(b.X[i*width:][:width], math.IsNaN) {
			continue
		}
		for _, values := range columns {
			each := len(*values) / all
			copy((*values)[kept*each:], (*values)[i*each:][:each])
		}
		b.Numbers[kept] = b.Numbers[i]
		kept++
	}
	*b = b.slice(0, kept)
}

// renumber replaces, in place, each value of a column of words by its code. The column's cells are every stride-th of values.
func renumber(values []float64, stride int, codes []int) {
	for i := 0; i < len(values) && codes != nil; i += stride {
		if !math.IsNaN(values[i]) {
			values[i] = float64(codes[int(values[i])])
		}
	}
}
