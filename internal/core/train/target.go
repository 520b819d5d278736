package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
)

// scaleTarget records the target's mean and sd, or the classes' shares.
func (t *trainer) scaleTarget() error {
	data, scaling := t.data, &t.head.Scaling
	if classes := data.Schema.Classes(); classes != nil {
		shares := classShares(data.Y, len(classes))
		if slices.Min(data.Y) == slices.Max(data.Y) {
			return fmt.Errorf("every row has the class %.40q; a classifier needs at least two", classes[int(data.Y[0])])
		}
		scaling.TargetCentres, scaling.TargetScale = shares, math.Sqrt((1-floats.Dot(shares, shares))/float64(len(shares)))
		return nil
	}
	centre, scale := inputmap.Spread(data.Y)
	t.constant = scale == 0
	if t.constant { // it has no unit but its size
		scale = math.Abs(centre)
		if scale < model.SmallestTargetScale {
			scale = 1
		}
	}
	if !(scale >= model.SmallestTargetScale && scale <= model.LargestTargetScale) {
		return fmt.Errorf("the target's spread is %.0e, too extreme for its variance to be a number; "+
			"change its unit to bring that between %g and %g", scale, model.SmallestTargetScale, model.LargestTargetScale)
	}
	scaling.TargetCentres, scaling.TargetScale = []float64{centre}, scale
	return nil
}

func classShares(y []float64, classes int) []float64 {
	shares := make([]float64, classes)
	for _, class := range y {
		shares[int(class)]++
	}
	floats.Scale(1/float64(len(y)), shares)
	return shares
}

// looksLikeShares reports whether the targets lie from 0 to 1, and are too many to do so by chance.
func (t *trainer) looksLikeShares() bool {
	return slices.Min(t.data.Y) >= 0 && slices.Max(t.data.Y) <= 1 && len(t.data.Y) >= 20
}

// chooseBounds returns those that were given, once the targets are seen to keep them, or else the targets' own.
func (t *trainer) chooseBounds() (Bounds, error) {
	if b := t.Bounds; b != nil {
		outside := func(y float64) bool { return y < b.Low || y > b.High }
		if i := slices.IndexFunc(t.data.Y, outside); i >= 0 {
			return Bounds{}, refuse(BoundsOption, "a target is %g, which is not from %g to %g; widen the bounds, or mend the row", t.data.Y[i], b.Low, b.High)
		}
		return *b, nil
	}
	switch {
	case t.papers() || t.constant || slices.Min(t.data.Y) < 0:
		return *NoBounds(), nil
	case t.looksLikeShares():
		return Bounds{0, 1}, nil
	}
	return Bounds{0, math.Inf(1)}, nil
}

// firstScale is the one that was asked for, or the mildest.
func (t *trainer) firstScale() finish.Scale { return cmp.Or(t.Transform, finish.Identity) }

// tameTargets returns all the table's targets, or under a robust fit those that are not wild.
func (t *trainer) tameTargets() []float64 {
	if t.doubted == nil {
		return t.data.Y
	}
	return t.rawTargets(t.tame(t.allPlaces()))
}

// chooseTargets returns the transform that was asked for, or those that are worth a trial, the mildest first.
func (t *trainer) chooseTargets(ctx context.Context) (targets []*target, err error) {
	if t.head.Classifier != nil {
		return []*target{t.newTarget(finish.Transform{}, nil)}, nil
	}
	scales := []finish.Scale{t.firstScale()}
	if t.Transform == "" && !t.papers() && !t.constant && len(t.order) >= fewestToChoose {
		if t.isSkewed(t.tameTargets()) {
			scales = append(scales, finish.Sqrt, finish.Log)
		}
		if t.looksLikeShares() {
			scales = append(scales, finish.Logit)
		}
	}
	var withGaps []int
	if t.finished && !t.constant && len(t.order) >= 2*mostFolds {
		withGaps = t.inputsWithGaps()
	}
	for i, scale := range scales {
		transform, err := t.newTransform(scale)
		if err != nil && i == 0 {
			return nil, err
		}
		if err != nil {
			continue
		}
		g := t.newTarget(transform, nil)
		if withGaps != nil {
			if g, err = t.measureGaps(ctx, g, withGaps); err != nil {
				return nil, err
			}
		}
		targets = append(targets, g)
	}
	return targets, nil
}

func (t *trainer) newTransform(scale finish.Scale) (finish.Transform, error) {
	y, mean := t.tameTargets(), t.head.Scaling.TargetCentres[0]
	least, most := slices.Min(t.data.Y), slices.Max(t.data.Y)
	if scale == finish.Identity {
		centre, spread := inputmap.Spread(y)
		return finish.Transform{Scale: scale, Unit: 1, Centre: centre, Spread: cmp.Or(spread, t.head.Scaling.TargetScale)}, nil
	}
	transform := finish.Transform{Scale: scale, Unit: mean, Spread: 1}
	switch low, high := t.logitRange(); {
	case scale == finish.Logit && (least < low || most > high):
		return transform, refuse(TransformOption, "the logit needs targets from 0 to 1, or bounds on both sides, and these go from %g to %g", least, most)
	case scale == finish.Logit:
		margin := 0.0
		if least == low || most == high { // which have no logit
			margin = 0.01 * (high - low)
		}
		transform.Origin, transform.Unit = low-margin, high-low+2*margin
	case least < 0:
		return transform, refuse(TransformOption, "%s needs a target that is never negative, and this one goes down to %g", scale, least)
	case scale == finish.Log && least == 0:
		transform.Origin = -0.1 * mean
	}
	values := make([]float64, len(y))
	for i, v := range y {
		values[i] = transform.Forward(v)
	}
	transform.Centre, transform.Spread = inputmap.Spread(values)
	if !(transform.Spread > 0 && transform.Spread < 1e3) {
		return transform, refuse(TransformOption, "%s leaves this target, from %g to %g, no usable spread", scale, least, most)
	}
	if scale == finish.Log {
		transform.Top = topAbove(slices.Max(values), transform.Spread)
	}
	return transform, nil
}

// topAbove is the [finish.Transform.Top] for logarithms with a highest value and a spread.
func topAbove(highest, spread float64) float64 { return highest + min(spread, 3) }

// isSkewed reports whether some targets have a long upper tail, and whether all can be put on a log scale.
func (t *trainer) isSkewed(y []float64) bool {
	return slices.Min(t.data.Y) >= 0 && stat.Skew(floats.ScaleTo(make([]float64, len(y)), 1/t.head.Scaling.TargetScale, y), nil) > 0.5
}

// logitRange is the bounds that were given, if there are two, and otherwise 0 to 1.
func (t *trainer) logitRange() (low, high float64) {
	if b := t.Bounds; b != nil && !math.IsInf(b.High-b.Low, 0) {
		return b.Low, b.High
	}
	return 0, 1
}
