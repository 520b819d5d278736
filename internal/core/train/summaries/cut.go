package summaries

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Cut returns a model with the fit of an exact one, and in each member about so many summaries of no
// rows. Their cells and inducing inputs come from the units, which must be in random order.
func Cut(fit *model.Head, units observe.Units, count int) *model.Model {
	const candidatesForEach = 2 // inducing input; and each row is a candidate of two cells
	units = units.First(count * max(candidatesForEach*fit.Recipe.Inducing, 64))
	count = min(count, units.Len())
	members := fit.Members()
	var shards []*model.Shard
	for k, m := range members {
		h := m.Head
		withoutUnits(h)
		layout := assemble.Layout(h.Recipe)
		layout.Experts = count
		layout = layout.ForMember(k, len(members), units.Len(), 1)
		values := cutMember(h, partition.Points{Values: h.Encoding().Observe(units, h.Map).X, Dims: h.Dims()}, count, layout.Seed)
		h.Shards = layout.Runs(len(h.Cells))
		for _, info := range h.Shards {
			shards = append(shards, &model.Shard{Halos: make([][]int32, info.Cells), Sparse: values[info.First:][:info.Cells]})
		}
	}
	return &model.Model{Head: model.Pooled(members), Shards: shards}
}

// withoutUnits suits a fit to experts that take each row as it is. The noise that rows of
// equal inputs share becomes a nugget in the kernel, which an inducing input can take up.
func withoutUnits(h *model.Head) {
	split, p := h.Split(), &h.Params
	shared := split.Shared(p.Noise)
	p.Noise, p.Signal = split.Own(p.Noise), p.Signal+shared
	const negligible = 1e-6
	if h.Nugget = shared / p.Signal; shared < negligible*p.Noise {
		h.Nugget = 0
	}
	h.Repeats, h.Communication, h.Grouping, h.Summary.Known = observe.Repeats{}, model.Rows{}, nil, model.Scores{}
	if h.Finish != nil {
		h.Finish = new(*h.Finish)
		h.Finish.Known = nil
	}
	if h.Link != nil {
		h.Link = new(*h.Link)
		h.Link.Known = nil
	}
}

// cutMember gives a head its cells, and returns each one's inducing inputs with room for their sums.
func cutMember(h *model.Head, mapped partition.Points, count int, seed uint64) [][]float64 {
	points := partition.InMetric(mapped.Values, h.Params.Lengths)
	cells := partition.RoughCells(points, count, (points.Len()+count-1)/count, seed)
	h.Centres, h.Cells = mapped.Centres(cells).Values, make([]model.Cell, len(cells))

	// A cell's candidates are the rows that it will sum, and its own.
	touched, candidates := min(engine.CellsTouched, len(cells)), make([][]int32, len(cells))
	index, nearest := partition.NewIndex(partition.InMetric(h.Centres, h.Params.Lengths)), make([]int32, points.Len()*touched)
	parallel.Spans(points.Len(), 4096, func(from, to int) {
		copy(nearest[from*touched:], index.Nearest(partition.Points{Values: points.Values[from*points.Dims : to*points.Dims], Dims: points.Dims}, touched))
	})
	for i, c := range nearest {
		candidates[c] = append(candidates[c], int32(i/touched))
	}
	values := make([][]float64, len(cells))
	parallel.Spans(len(cells), 1, func(c, _ int) {
		rows := slices.Compact(slices.Sorted(slices.Values(slices.Concat(candidates[c], cells[c]))))
		rows = rows[:min(len(rows), 4*h.Recipe.Inducing)]
		var chosen []int32
		for _, i := range pivots(h, points.Gather(rows), rand.New(rand.NewPCG(seed, uint64(c)))) {
			chosen = append(chosen, rows[i])
		}
		h.Cells[c].Inducing = len(chosen)
		values[c] = append(mapped.Gather(chosen).Values, make([]float64, gp.SumsSize(len(chosen), h.Outputs()))...)
	})
	return values
}

// pivots chooses inducing inputs by randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber, 2022): each is drawn in
// proportion to the variance that the earlier ones leave there. So they follow the rows, but never crowd. It stops early once all is explained.
func pivots(h *model.Head, points partition.Points, rng *rand.Rand) (chosen []int) {
	const explained = 1e-9
	n := points.Len()
	var loaded, correlations linalg.Matrix
	loaded.Load(points.Values, points.Dims)
	kernel, _ := linalg.KernelNamed(string(h.Params.Kernel))
	kernel.Cross(&correlations, &loaded, &loaded, 1-h.Nugget)
	left, factor := slices.Repeat([]float64{1}, n), [][]float64(nil)
	for len(chosen) < h.Recipe.Inducing {
		pivot, toPass := -1, rng.Float64()*floats.Sum(left)
		for i := 0; i < n && toPass >= 0; i++ {
			if left[i] > 0 {
				pivot, toPass = i, toPass-left[i]
			}
		}
		if pivot < 0 {
			break
		}
		column := make([]float64, n)
		correlations.Row(column, pivot)
		for i := 0; i < n && h.Nugget > 0; i++ {
			if slices.Equal(points.Row(i), points.Row(pivot)) {
				column[i] = 1
			}
		}
		for _, earlier := range factor {
			floats.AddScaled(column, -earlier[pivot], earlier)
		}
		floats.Scale(1/math.Sqrt(left[pivot]), column)
		for i, v := range column {
			if left[i] -= v * v; left[i] < explained || i == pivot {
				left[i] = 0
			}
		}
		chosen, factor = append(chosen, pivot), append(factor, column)
	}
	return chosen
}
