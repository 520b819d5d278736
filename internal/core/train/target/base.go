package target

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
)

// fitMean sets a head's base, in the units of its transform. It returns the noise about it, which a row's weight divides.
// If some lines are given, it has no other terms.
func fitMean(h *model.Head, known observe.Units, lines []int) (noise float64) {
	h.Base = nil
	inputs, detail := h.Survey(known), base.ForMeans
	if h.Summary.HeldBackBy == model.LatestRows { // then a number may be the time
		detail.Segments = detail.TimeSegments
	}
	// On these scales a line grows ever faster, and few rows bear that out along a long tail.
	detail.StopsAtTails = h.Transform().Scale == finish.Log || h.Transform().Scale == finish.Sqrt
	if terms := base.Choose(inputs, detail); terms != nil {
		if lines != nil {
			terms.KeepLines(lines)
		}
		h.Base, noise = terms.FitMean(inputs, h.Data(h.Encoding().Targets(known)))
	}
	return noise
}

func (n *number) AddBase(h *model.Head, known observe.Units, lines []int) {
	noise := fitMean(h, known, lines)
	if h.Base == nil {
		return
	}
	// What is left gets unit spread again, for the bounds and starting points of every fit assume that.
	const leastSpread = 1e-5
	spread := max(spreadAboutPrior(h, known), leastSpread)
	h.Base.Rescale(0, spread)
	h.Finish = new(*h.Finish)
	t := &h.Finish.Transform
	t.Spread *= spread
	h.Extent.TrendVariance, h.Extent.Gaps = max(1/(spread*spread)-1, 0), slices.Clone(h.Extent.Gaps)
	for i := range h.Extent.Gaps {
		h.Extent.Gaps[i].Variance = min(h.Extent.Gaps[i].Variance/(spread*spread), mostGapVariance)
	}
	if t.Scale == finish.Log {
		t.Top = min(t.Top+growthRoom(t.Spread/spread), finish.HighestTop)
	}
	h.MeasureNoise(known)
	h.Params.Noise = noise / (spread * spread)
}

// spreadAboutPrior is the root mean square of the rows that are not wild, as a head shows them to its experts.
func spreadAboutPrior(h *model.Head, units observe.Units) float64 {
	const sample = 50_000
	var squares, total float64
	var row observe.Observation
	units, encoding := units.First(sample).Tame(), h.Encoding()
	for i := range units.Len() {
		for _, r := range units.Rows(i) {
			row = encoding.Row(row.Mean, units, r)
			squares, total = squares+row.Weight*row.Mean[0]*row.Mean[0], total+row.Weight
		}
	}
	return math.Sqrt(squares / total)
}

// growthRoom is how much higher the top of a log scale is under a base, since growth may go on for a while.
func growthRoom(spread float64) float64 { return min(2*spread, 5) }

// AddBase fits the log odds. The experts see the indicators as they are, and the link pools the two.
func (classes) AddBase(h *model.Head, known observe.Units, _ []int) {
	const sample = 30_000
	known, h.Base = known.First(sample), nil
	inputs := h.Survey(known)
	terms := base.Choose(inputs, base.ForOdds)
	if terms == nil {
		return
	}
	// A unit counts for as many rows as its mean is worth, were all the target's variance noise.
	own := min(h.Split().Own(1), 1)
	rows := h.Encoding().Targets(known)
	var shares, counts []float64
	for i := range rows.Y {
		unit := rows.At(i, h.Classes())
		shares, counts = append(shares, unit.Mean...), append(counts, min(unit.Weight, unit.Weight/unit.Rows/(1-own+own/unit.Rows)))
	}
	// Unequal counts say less than their sum (Kish, 1965), unless it is repeats that make them so.
	if known.Table.Weights != nil {
		floats.Scale(min(floats.Sum(counts)/floats.Dot(counts, counts)*float64(known.RowCount())/float64(known.Len()), 1), counts)
	}
	h.Base = terms.FitOdds(inputs, shares, counts)
}

// fitUnevenness returns a model of the logarithm of the factor by which the held-back errors at new inputs differ
// from a calibrated head's widths. It is nil unless such a model of each half of the errors foretells the other half.
func fitUnevenness(h *model.Head, table *observe.Table, held heldback.Batches) *base.Model {
	var all errorSizes
	var halves [2]errorSizes
	for k, b := range held.Independent() {
		for i, square := range h.Finish.StandardSquares(b) {
			row, cluster := held[k].TableRows[i], held[k].Clusters[i]
			all.add(row, square, b.Weights[i], cluster)
			halves[observe.Key([]float64{cluster})>>63].add(row, square, b.Weights[i], cluster)
		}
	}
	inputs := h.Survey(observe.Singly(table, nil, 1))
	var even, uneven, weights, clusters []float64
	for k, half := range halves {
		other := halves[1-k].fit(inputs)
		for i, row := range half.rows {
			even = append(even, base.VarianceLoss(half.squares[i], 0))
			uneven = append(uneven, base.VarianceLoss(half.squares[i], other.Mean(table.Inputs(int32(row)))))
		}
		weights, clusters = append(weights, half.weights...), append(clusters, half.clusters...)
	}
	score := func(losses []float64) judge.Score { return judge.Of([]judge.Term{{Costs: losses}}, weights, clusters) }
	if !score(uneven).Beats(score(even), 0) {
		return nil
	}
	return all.fit(inputs)
}

// errorSizes are the squared errors at some of a table's rows, in units of their widths.
type errorSizes struct {
	rows                       []int
	squares, weights, clusters []float64
}

func (e *errorSizes) add(row int32, square, weight, cluster float64) {
	e.rows, e.squares = append(e.rows, int(row)), append(e.squares, square)
	e.weights, e.clusters = append(e.weights, weight), append(e.clusters, cluster)
}

// fit returns nil if no input varies among the rows.
func (e *errorSizes) fit(inputs inputmap.Table) *base.Model {
	inputs.Order = e.rows
	if terms := base.Choose(inputs, base.ForVariances); terms != nil {
		return terms.FitLogVariance(inputs, e.squares, e.weights)
	}
	return nil
}

// CalibrateNoise lets the noise follow the inputs, if the head may have a base. It enters the
// factor in the answers, those that it goes by and all the others, and calibrates the head on them again.
func (n *number) CalibrateNoise(h *model.Head, held, all heldback.Answers) {
	if !n.options.AllowsBase() || held.New == nil {
		return
	}
	enter := func() {
		for _, b := range slices.Concat(held.New, all.New) {
			for i, row := range b.TableRows {
				b.Rows[i].Uneven = h.Unevenness.Mean(n.table.Inputs(row))
			}
		}
		n.Calibrate(h, heldback.Answers{New: held.New})
	}
	balanced := func() judge.Score {
		probe := *h
		n.Balance(&probe, heldback.Answers{New: all.New}, 1)
		return Score(n, &probe, heldback.Answers{New: held.New})
	}
	if h.Unevenness != nil {
		h.Unevenness = nil
		enter()
	}
	if h.Unevenness = fitUnevenness(h, n.table, held.New); h.Unevenness == nil {
		return
	}
	// Under a transform the width moves the mean too, so a better width may give worse answers.
	even := balanced()
	enter()
	if lead, _ := balanced().Lead(even); lead < 0 {
		h.Unevenness = nil
		enter()
	}
}

func (classes) CalibrateNoise(*model.Head, heldback.Answers, heldback.Answers) {}

// carryTrendOver gives an extent new ranges, and keeps the trend that a model of format 2 may have. It returns what that moves the trend's constant by.
func carryTrendOver(e *inputmap.Extent, ranges []inputmap.Range) (moved float64) {
	for _, old := range e.Ranges {
		k := slices.IndexFunc(ranges, func(r inputmap.Range) bool { return r.Input == old.Input })
		switch {
		case old.Slope == 0:
		case k < 0: // the input no longer changes
			ranges = append(ranges, old)
		default:
			ranges[k].Slope = old.Slope * ranges[k].Reach / old.Reach
			moved += old.Slope * old.Position(ranges[k].Middle)
		}
	}
	e.Ranges = ranges
	return moved
}
