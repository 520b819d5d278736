// Package target holds what training does differently for a number and for classes.
package target

import (
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
)

// Kind is a regression or a classifier. Its methods replace a head's finish or link, and never change one in place.
type Kind interface {
	// Scales lists the transforms that are worth a trial on some units, the mildest first.
	Scales(units observe.Units) []finish.Scale
	// Encode sets how a head with a plain map shows targets to its experts, from the known units alone.
	Encode(ctx context.Context, h *model.Head, scale finish.Scale, known observe.Units) error
	// AddBase fits one under an encoding. For a number it also sets the noise that the base alone leaves,
	// and if some lines are given it fits no other terms.
	AddBase(h *model.Head, known observe.Units, lines []int)
	// Resume fits any base again, and brings an encoding up to date with more units, as far as the hyperparameters stay right for it.
	Resume(h *model.Head, units observe.Units)
	// Admit is the part of Resume that the experts do not see: the inputs' ranges and the target's bounds come to take in the units.
	Admit(h *model.Head, units observe.Units)

	// Calibrate fits the finish or the link to held-back answers. A kind of answer of which there are none keeps what it has.
	Calibrate(h *model.Head, held heldback.Answers)
	// CalibrateNoise goes on to let the noise follow the inputs.
	CalibrateNoise(h *model.Head, held, all heldback.Answers)
	// Balance goes on to make the answers unbiased, from those for a share of the table.
	Balance(h *model.Head, held heldback.Answers, shareOfTable float64)

	// Predict finishes a batch by a head's calibration.
	Predict(h *model.Head, b heldback.Batch) prediction.Prediction
	// Losses returns the terms by which predictions are compared.
	Losses(y []float64, p *prediction.Prediction) []judge.Term
}

// CrossPredict answers each of some units from the others, by a rough fit under a head's encoding.
type CrossPredict func(ctx context.Context, h *model.Head, units observe.Units) (heldback.Batches, error)

// New returns the kind of a head's target, and sets the head's scaling. It refuses options that the targets do not allow.
func New(h *model.Head, units observe.Units, rough CrossPredict) (Kind, error) {
	if h.Classifier != nil {
		return newClasses(h, units)
	}
	return newNumber(h, units, rough)
}

// Of returns the kind of a trained head's target, to go on with a table that may have changed.
func Of(h *model.Head, table *observe.Table, rough CrossPredict) Kind {
	if h.Classifier != nil {
		return classes{}
	}
	return resumeNumber(h, table, rough)
}

// Score judges a calibrated head by held-back answers of both kinds.
func Score(k Kind, h *model.Head, held heldback.Answers) judge.Score {
	var y, weights, clusters []float64
	var all prediction.Prediction
	for _, b := range slices.Concat(held.New, held.Known) {
		y, weights, clusters = append(y, b.Targets...), append(weights, b.Weights...), append(clusters, b.Clusters...)
		prediction.Append(&all, new(k.Predict(h, b)))
	}
	if y == nil {
		return judge.Score{}
	}
	return judge.Of(k.Losses(y, &all), weights, clusters)
}

// measureNoiseAgain splits the noise of a head that has its hyperparameters. What the
// repeats now account for, and did not before, is taken from the kernel's noise.
func measureNoiseAgain(h *model.Head, units observe.Units) {
	const leastShare = 0.01                                                // both are estimates, so their difference may not be a variance
	before, isSplit := h.Repeats.Evidence, h.Format == 2 && h.RowNoise > 0 // that format kept its repeats' variance there
	h.MeasureNoise(units)
	if now := h.Split(); !isSplit {
		h.Params.Noise = max(h.Params.Noise-(now.Evidence-before)*now.Within, leastShare*h.Params.Noise)
	}
}
