package outliers

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
)

// dropClusters removes the outliers that nearly all their neighbours bear out, as on a peak. So it does those at the
// edge of a step: missed by more than the targets vary, and yet like two neighbours that are not in doubt.
func dropClusters(units observe.Units, fit *model.Head) {
	const onAPeak, atAnEdge, leastStep = 7, 2, 2
	if len(units.Outliers) == 0 {
		return
	}
	alike, transform := alikeNeighbours(units, fit), fit.Transform()
	inDoubt := map[int32]bool{}
	for row := range units.Outliers {
		inDoubt[row] = len(alike[row]) < onAPeak
	}
	for row, o := range units.Outliers {
		sound := slices.DeleteFunc(alike[row], func(other int32) bool { return inDoubt[other] })
		step := math.Abs(transform.Forward(units.Table.Y[row]) - transform.Forward(o.Expected))
		if !inDoubt[row] || len(sound) >= atAnEdge && step > leastStep {
			delete(units.Outliers, row)
		}
	}
}

// alikeNeighbours lists, for each outlier, a row of each of its eight nearest units whose target is nearer to its own than to what was expected.
func alikeNeighbours(units observe.Units, fit *model.Head) map[int32][]int32 {
	const neighbours = 8
	alike, transform := map[int32][]int32{}, fit.Transform()
	value := func(row int32) float64 { return transform.Forward(units.Table.Y[row]) }
	x := fit.Encoding().Observe(units, fit.Map).X
	points := partition.InMetric(x, fit.Params.Lengths)
	for _, cell := range (assemble.Layout{}).Cut(x, fit.Params.Lengths, assemble.DefaultCellSize, true) {
		index := partition.NewIndex(points.Gather(cell))
		for _, unit := range cell {
			for _, row := range units.Rows(int(unit)) {
				o, found := units.Outliers[row]
				if !found {
					continue
				}
				for _, i := range index.Nearest(points.Gather([]int32{unit}), min(neighbours+1, len(cell))) { // its own unit is among them
					other := units.Rows(int(cell[i]))[0]
					if cell[i] != unit && math.Abs(value(other)-value(row)) < math.Abs(value(other)-transform.Forward(o.Expected)) {
						alike[row] = append(alike[row], other)
					}
				}
			}
		}
	}
	return alike
}
