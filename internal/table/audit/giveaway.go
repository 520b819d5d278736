package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// GiveAway returns the places of the inputs from which the target follows all but exactly: one
// that sorts the rows as the target does, or a few of which it is a weighted sum.
// It returns none if that takes every input, as it may in a simulation.
func GiveAway(inputs []Column, target Column) []int {
	if len(inputs) < 2 || len(target.Values) < FewestRows || floats.Min(target.Values) == floats.Max(target.Values) {
		return nil
	}
	// Any two series that only rise are in the same order, without either following from the other.
	inOrder := sameOrder(target.Values, floats.Span(make([]float64, len(target.Values)), 0, 1))
	for i, input := range inputs {
		rows := pairs(input, target)
		if gapsTell(input, target, true) || gapsTell(input, target, false) {
			return []int{i}
		}
		if !input.IsTime && 2*len(rows) >= len(target.Values) && len(rows) >= FewestRows && determines(rows, input.Nominal, !target.Nominal && !inOrder) {
			return []int{i}
		}
	}
	if target.Nominal {
		return nil
	}
	return summands(inputs, target.Values)
}

// gapsTell reports whether the rows in which an input is missing, or those in which it is not, all have one
// outcome, and are most of the rows that have it. A column that is filled in only for a sale tells of the sale.
func gapsTell(input, target Column, missing bool) bool {
	const rarestChance = 1e-6
	var outcome, among, all float64
	for i, y := range target.Values {
		if math.IsNaN(input.Values[i]) != missing {
			continue
		}
		if among > 0 && y != outcome {
			return false
		}
		outcome, among = y, among+1
	}
	for _, y := range target.Values {
		if y == outcome {
			all++
		}
	}
	return among >= fewestApart && 2*among >= all && math.Pow(all/float64(len(target.Values)), among) < rarestChance
}

// Rare outcomes may line up with an input by chance.
const fewestApart = 8

// unexplained is the share of the target's variance that rounding may leave.
const unexplained = 1e-4

func determines(rows []pair, nominalInput, orderTells bool) bool {
	xs, ys := make([]float64, len(rows)), make([]float64, len(rows))
	levels, changes, conflicts := 1, 0, 0
	for i, p := range rows {
		xs[i], ys[i] = p.x, p.y
		switch {
		case i == 0:
		case p.x != rows[i-1].x:
			levels++
			if p.y != rows[i-1].y {
				changes++
			}
		case p.y != rows[i-1].y:
			conflicts++
		}
	}
	_, commonest := stat.Mode(ys, nil)
	outcomes := len(slices.Compact(slices.Sorted(slices.Values(ys))))
	switch exact := conflicts == 0; {
	case len(rows)-int(commonest) < fewestApart:
		return false
	case nominalInput:
		return exact && 4*levels <= len(rows)
	case exact && changes < outcomes && 4*outcomes <= len(rows): // thresholds part the outcomes
		return true
	default:
		return orderTells && sameOrder(xs, ys)
	}
}

// sameOrder reports whether a and b rise together, or one falls as the other rises.
func sameOrder(a, b []float64) bool {
	return math.Pow(stat.Correlation(ranks(a), ranks(b), nil), 2) > 1-unexplained
}

// ranks gives tied values the same one.
func ranks(values []float64) []float64 {
	sorted, ranked := slices.Sorted(slices.Values(values)), make([]float64, len(values))
	for i, v := range values {
		rank, _ := slices.BinarySearch(sorted, v)
		ranked[i] = float64(rank)
	}
	return ranked
}

// summands fits the target by least squares, adding the input that helps most
// until nothing is left to explain (forward selection by Gram-Schmidt).
func summands(inputs []Column, target []float64) (chosen []int) {
	const mostSummands = 4
	candidates := make([][]float64, len(inputs))
	for i, input := range inputs {
		if !input.Nominal && !input.IsTime {
			candidates[i] = standardised(input.Values)
		}
	}
	residual := standardised(target)
	for len(chosen) < min(mostSummands, len(inputs)-1) {
		best, gain := -1, 0.0
		for i, c := range candidates {
			if size := floats.Dot(c, c); size > 1e-12 { // not NaN either, as it is with gaps
				if g := math.Pow(floats.Dot(c, residual), 2) / size; g > gain {
					best, gain = i, g
				}
			}
		}
		if best < 0 {
			return nil
		}
		direction := candidates[best]
		chosen, candidates[best] = append(chosen, best), nil
		removeShare(residual, direction)
		if floats.Dot(residual, residual) < unexplained {
			return slices.Sorted(slices.Values(chosen))
		}
		for _, c := range candidates {
			if c != nil {
				removeShare(c, direction)
			}
		}
	}
	return nil
}

// standardised returns values with mean 0 and length 1, or NaN if they are all alike.
func standardised(values []float64) []float64 {
	centred := slices.Clone(values)
	floats.AddConst(-stat.Mean(values, nil), centred)
	floats.Scale(1/floats.Norm(centred, 2), centred)
	return centred
}

func removeShare(values, direction []float64) {
	floats.AddScaled(values, -floats.Dot(values, direction)/floats.Dot(direction, direction), direction)
}
