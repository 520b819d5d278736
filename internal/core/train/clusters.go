package train

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/partition"
)

// withoutClusters drops the misses that nearly all their neighbours bear out, as on a peak. So it does those at the
// edge of a step: missed by more than the targets vary, and yet like two neighbours that are not in doubt.
func (t *trainer) withoutClusters(misses []miss, g *target, lengths []float64) []miss {
	const onAPeak, atAnEdge, leastStep = 7, 2, 2
	if misses == nil {
		return misses
	}
	alike, inDoubt := t.alikeNeighbours(misses, g, lengths), map[int32]bool{}
	for _, m := range misses {
		inDoubt[m.place] = len(alike[m.place]) < onAPeak
	}
	return slices.DeleteFunc(misses, func(m miss) bool {
		sound := slices.DeleteFunc(alike[m.place], func(other int32) bool { return inDoubt[other] })
		return !inDoubt[m.place] || len(sound) >= atAnEdge && math.Abs(g.y[m.place]-g.transform.Forward(m.expected)) > leastStep
	})
}

// alikeNeighbours lists, for each miss, those of its eight nearest rows whose targets are nearer to its own than to what was expected.
func (t *trainer) alikeNeighbours(misses []miss, g *target, lengths []float64) map[int32][]int32 {
	const neighbours = 8
	expected, alike := map[int32]float64{}, map[int32][]int32{}
	for _, m := range misses {
		expected[m.place] = g.transform.Forward(m.expected)
	}
	rows := t.mapped(t.plain, g, t.allPlaces())
	points := partition.InMetric(rows.X, lengths)
	for _, cell := range t.cut(rows, lengths, defaultCellSize, true) {
		index := partition.NewIndex(points.Gather(cell))
		for _, place := range cell {
			usual, isMissed := expected[place]
			if !isMissed {
				continue
			}
			for _, i := range index.Nearest(points.Gather([]int32{place}), min(neighbours+1, len(cell))) { // the row itself is among them
				if other := cell[i]; other != place && math.Abs(g.y[other]-g.y[place]) < math.Abs(g.y[other]-usual) {
					alike[place] = append(alike[place], other)
				}
			}
		}
	}
	return alike
}
