package target

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
)

// classes shows the experts an indicator for each class, so that a unit's mean is their shares.
type classes struct{}

func newClasses(h *model.Head, units observe.Units) (Kind, error) {
	if y := units.Table.Y; slices.Min(y) == slices.Max(y) {
		return nil, fmt.Errorf("every row has the class %.40q; a classifier needs at least two", h.Schema.Classes()[int(y[0])])
	}
	h.Scaling = scalingOf(sharesOf(h, units))
	return classes{}, nil
}

func sharesOf(h *model.Head, units observe.Units) []float64 {
	shares := make([]float64, h.Classes())
	y, weights := units.Targets()
	for i, class := range y {
		shares[int(class)] += weights[i]
	}
	total := floats.Sum(shares)
	for c := range shares {
		shares[c] /= total
	}
	return shares
}

func scalingOf(shares []float64) model.Scaling {
	const leastVariance = 1e-12 // the rows of a fold may all have one class
	variance := (1 - floats.Dot(shares, shares)) / float64(len(shares))
	return model.Scaling{TargetCentres: shares, TargetScale: math.Sqrt(max(variance, leastVariance))}
}

func (classes) Scales(observe.Units) []finish.Scale { return []finish.Scale{finish.Identity} }

func (classes) Encode(_ context.Context, h *model.Head, _ finish.Scale, known observe.Units) error {
	h.Scaling, h.Link = scalingOf(sharesOf(h, known)), new(finish.DefaultLink)
	h.MeasureNoise(known)
	return nil
}

func (c classes) Resume(h *model.Head, units observe.Units) {
	c.Admit(h, units)
	h.Scaling.TargetCentres = sharesOf(h, units)
	measureNoiseAgain(h, units)
	if h.Base != nil {
		c.AddBase(h, units, nil)
	}
}

func (classes) Admit(h *model.Head, units observe.Units) { h.Extent.Ranges = h.Survey(units).Ranges() }

func (classes) Calibrate(h *model.Head, held heldback.Answers) {
	relink(h, held, func(_ finish.Link, rows heldback.Batches) finish.Link {
		return finish.FitLink(rows.Independent(), h.Base != nil)
	})
}

func (classes) Balance(h *model.Head, held heldback.Answers, shareOfTable float64) {
	relink(h, held, func(l finish.Link, rows heldback.Batches) finish.Link {
		return l.Balanced(rows.Independent(), shareOfTable)
	})
}

// relink is [recalibrate] for a link.
func relink(h *model.Head, held heldback.Answers, fit func(finish.Link, heldback.Batches) finish.Link) {
	link := *cmp.Or(h.Link, &finish.DefaultLink)
	known := link.Known
	if held.New != nil {
		link = fit(link, held.New)
	}
	if link.Known = known; held.Known != nil {
		link.Known = link.Towards(fit(*cmp.Or(known, &link), held.Known), h.Repeats.Evidence)
	}
	h.Link = &link
}

func (classes) Predict(h *model.Head, b heldback.Batch) prediction.Prediction {
	return prediction.OfClasses(h.Schema.Classes(), h.Link.Probabilities(b.Rows, b.Shares))
}

// Losses is log NLPD.
func (classes) Losses(y []float64, p *prediction.Prediction) []judge.Term {
	costs := make([]float64, len(y))
	for i, class := range y {
		costs[i] = -math.Log(max(p.Probability[i][int(class)], 1e-300))
	}
	return []judge.Term{{Power: 1, Costs: costs}}
}
