package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/sparse"
	"github.com/gpstream/gpstream/pkg/combine"
)

func (h *Head) validateMember() error {
	for _, check := range []func() error{
		h.Schema.Validate, h.Params.Validate, h.validateScaling, h.validateOutput, h.validateCells, h.validateShards, h.validateTable,
		func() error { return h.validateRows(h.Communication, h.Classes()) },
		func() error { _, err := h.Rule.Resolve(combine.Options{}); return err },
	} {
		if err := check(); err != nil {
			return err
		}
	}
	if (h.Classifier != nil || h.Summarises()) && h.Grouping == nil {
		return nil
	}
	return h.Grouping.Validate(h)
}

func (h *Head) validateScaling() error {
	width := h.Schema.Width()
	if err := cmp.Or(h.Map.Validate(width), h.Extent.Validate(width), h.Repeats.Validate()); err != nil {
		return err
	}
	if h.TypicalRows != nil && len(h.TypicalRows) != inputmap.StandIns*width {
		return errors.New("the typical rows do not fit the schema")
	}
	if !(h.RowNoise >= 0 && h.RowNoise <= inputmap.Farthest) {
		return errors.New("the noise of a new row is out of range")
	}
	if h.Map.Dims() != h.Dims() || h.Outputs() != max(1, len(h.Schema.Classes())) {
		return errors.New("the scaling does not fit the schema")
	}
	if scale := h.Scaling.TargetScale; scale < SmallestTargetScale || scale > LargestTargetScale {
		return errors.New("the target's scale is out of range")
	}
	return nil
}

func (h *Head) validateOutput() error {
	c, width := h.Classifier, h.Schema.Width()
	if (c == nil) != (h.Schema.Classes() == nil) {
		return errors.New("the classifier does not fit the target")
	}
	if c != nil && (slices.Min(h.Scaling.TargetCentres) < 0 || slices.Max(h.Scaling.TargetCentres) > 1) {
		return errors.New("the classes' shares are out of range")
	}
	if err := cmp.Or(h.Base.Validate(width, max(1, base.OddsOutputs(h.Classes())), c == nil), h.Unevenness.Validate(width, 1, false)); err != nil {
		return err
	}
	switch {
	case h.Base != nil && h.Finish == nil && h.Link == nil, h.Unevenness != nil && h.Finish == nil:
		return errors.New("the base has no finish")
	case c != nil && h.Finish != nil, h.Link != nil && (c == nil || c.Kind != LeastSquares):
		return errors.New("the finish does not fit the target")
	case h.Finish != nil:
		return h.Finish.Validate(LargestTargetScale)
	case h.Link != nil:
		return h.Link.Validate(h.Outputs())
	case c != nil && c.Kind != SVGP && (c.Kind != LeastSquares || !(c.Sharpness > 0 && c.Sharpness <= 100)):
		return fmt.Errorf("unknown classifier %.40q of sharpness %g", c.Kind, c.Sharpness)
	}
	return nil
}

func (h *Head) validateCells() error {
	if len(h.Cells) == 0 || len(h.Centres) != len(h.Cells)*h.Dims() || !inRange(h.Centres) {
		return errors.New("the centres do not fit the cells")
	}
	if h.Summarises() {
		return h.validateSummaries()
	}
	within := func(n, most int) bool { return n >= 0 && n <= most }
	for i, c := range h.Cells {
		if !within(c.Rows-1, MaxCellRows-1) || !within(c.Shared, c.Rows) || !within(c.Halo, MaxCellRows-c.Rows) ||
			!within(c.Inducing, sparse.MaxInducing) || (c.Inducing > 0) != h.Sparse() {
			return fmt.Errorf("the sizes of cell %d are out of range", i)
		}
	}
	if !within(len(h.Communication.Y)-1, MaxCellRows-1) {
		return errors.New("the size of the communication set is out of range")
	}
	return nil
}

func (h *Head) validateSummaries() error {
	for i, c := range h.Cells {
		if c != (Cell{Inducing: c.Inducing}) || c.Inducing < 1 || c.Inducing > recipe.MaxInducing {
			return fmt.Errorf("the sizes of cell %d are out of range", i)
		}
	}
	shared := h.Communication
	if !(h.Nugget >= 0 && h.Nugget <= 1) || h.Repeats != (observe.Repeats{}) || shared.Y != nil || shared.Tallies != nil || h.Recipe.Inducing < 1 || h.Finish == nil && h.Link == nil {
		return errors.New("it has both sums and rows, or lacks what the sums need")
	}
	return nil
}

func (h *Head) validateShards() error {
	next := 0
	for i, s := range h.Shards {
		if s.First != next || s.Cells < 1 || s.Cells > len(h.Cells)-next {
			return fmt.Errorf("shard %d does not follow the one before it", i)
		}
		next += s.Cells
		own, halos := 0, 0
		for _, c := range h.Cells[s.First:next] {
			own, halos = own+c.Rows, halos+c.Halo
		}
		if s.Rows < own || s.Rows > own+halos {
			return fmt.Errorf("the rows of shard %d do not fit its cells", i)
		}
	}
	if next != len(h.Cells) {
		return errors.New("the shards do not cover the cells")
	}
	return nil
}

func (c *Committee) validateRows(r Rows, classes int) error {
	if len(r.X) != len(r.Y)*c.Dims() || !inRange(r.X) || !inRange(r.Y) {
		return errors.New("training rows are out of range")
	}
	if r.Noise != nil && (len(r.Noise) != len(r.Y) || len(r.Y) == 0 || !inRange(r.Noise) || slices.Min(r.Noise) < 0) {
		return errors.New("the noise of a training row is out of range")
	}
	badTally := func(t observe.Tally) bool {
		return !(t.Rows >= 1 && t.Rows <= 1e15 && t.Weight >= 1e-20 && t.Weight <= 1e25 && t.Spread >= 0 && t.Spread <= 1e50)
	}
	if (r.Tallies != nil || c.Repeats.Evidence > 0) && len(r.Tallies) != len(r.Y) || slices.ContainsFunc(r.Tallies, badTally) ||
		len(r.Shares) != len(r.Tallies)*classes || r.Shares != nil && len(r.Shares) == 0 || !inRange(r.Shares) {
		return errors.New("the count of a training row is out of range")
	}
	notClass := func(y float64) bool { return y != math.Trunc(y) || y < 0 || y >= float64(classes) }
	if classes > 0 && slices.ContainsFunc(r.Y, notClass) {
		return errors.New("a training row has an unknown class")
	}
	return nil
}

func inRange(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(math.Abs(v) <= 2*inputmap.Farthest) })
}

// Validate checks that a grouping, which may be nil, is one for the model.
func (g *Grouping) Validate(h *Head) error {
	nodes := h.Nodes()
	if g == nil || len(g.Labels) != nodes || len(g.Correlation) != nodes*(nodes-1)/2 ||
		slices.Min(g.Labels) < 0 || slices.Max(g.Labels) >= nodes ||
		slices.ContainsFunc(g.Correlation, func(v float64) bool { return !(math.Abs(v) <= 1) }) {
		return errors.New("the grouping does not fit the model's experts")
	}
	return nil
}
