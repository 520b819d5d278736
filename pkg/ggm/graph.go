package ggm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// components returns the connected sets of n nodes, each in order.
func components(n int, joined func(i, j int) bool) (sets [][]int) {
	seen := make([]bool, n)
	for start := range n {
		if seen[start] {
			continue
		}
		seen[start] = true
		set := []int{start}
		for next := 0; next < len(set); next++ {
			for j := range n {
				if !seen[j] && joined(set[next], j) {
					seen[j], set = true, append(set, j)
				}
			}
		}
		slices.Sort(set)
		sets = append(sets, set)
	}
	return sets
}

func checkFinite(a mat.Symmetric) error {
	n := a.SymmetricDim()
	if n == 0 {
		return errors.New("the matrix is empty")
	}
	for i := range n {
		for j := range i + 1 {
			if v := a.At(i, j); math.IsNaN(v) || math.IsInf(v, 0) {
				return fmt.Errorf("entry (%d, %d) is %g; it must be finite", i+1, j+1, v)
			}
		}
	}
	return nil
}
