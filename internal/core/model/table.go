package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// The shards hold the rows as the experts see them: mapped, shuffled, and with
// repeats merged. To take more rows, or be trained again, a model also keeps its
// table as it was given, and how it was asked to be trained.

// TableInfo describes the encoded table. It is zero if the model keeps none.
type TableInfo struct {
	Bytes  int
	SHA256 string
}

// Recipe is the options of training that cannot be told from their result.
type Recipe struct {
	Map string // as it was asked for
	// These say that the head's own kernel, transform, bounds, cell size and number of shards were asked for, and not chosen.
	GivenKernel, GivenTransform, GivenBounds, GivenCellSize, GivenShards bool

	Isotropic, RandomPartition, Robust bool
	FitExperts                         int
	Periods                            []float64 // for each input, or nil
	GroupInput                         int       // the input that rows are held back by, from 1; or 0
}

// History says how the table has changed since the map and the hyperparameters were fitted.
type History struct {
	Fresh int // the latest rows, which they have not seen
	// TrainedOn is the number of rows at the last training, kept or not, and Added counts those that came since.
	TrainedOn, Added int
	Unscored         int // the rows that came after the summary's figures were taken
	// WidestScale is the largest sd of the target in any earlier training. A window may hold a quiet spell alone.
	WidestScale float64
	// The table has all the rows of this Lineage of a log, up to this Revision.
	// At MixedAt it last got rows from elsewhere, so only the log's later rows are its latest.
	Lineage           string
	Revision, MixedAt uint64
}

// Reach records that the table has a log's rows up to a revision.
func (h *History) Reach(lineage string, revision uint64) {
	if lineage != h.Lineage {
		h.MixedAt = 0
	}
	h.Lineage, h.Revision = lineage, revision
}

// SetTable gives a model that is not yet sealed its table.
func (m *Model) SetTable(rows labelled.Rows) {
	m.encodedTable = rows.Encode()
	m.Head.Table = TableInfo{Bytes: len(m.encodedTable), SHA256: digest(m.encodedTable)}
}

// Table returns the rows that the model was trained on, and those that it was given since.
func (m *Model) Table() (labelled.Rows, error) {
	h := m.Head
	if h.Table.Bytes == 0 {
		return m.tableFromShards()
	}
	rows, err := labelled.Decode(m.encodedTable)
	if err == nil {
		err = rows.Fit(&h.Schema)
	}
	if err == nil && rows.Len() == 0 {
		err = errors.New("its table is empty")
	}
	if err != nil {
		return rows, damaged(err)
	}
	return rows, nil
}

func (h *Head) checkTable(b []byte) error {
	if len(b) != h.Table.Bytes || len(b) > 0 && digest(b) != h.Table.SHA256 {
		return damaged(errors.New("its table fails its checksum"))
	}
	return nil
}

// tableFromShards undoes the scaling of a model of format 1. The order of the rows
// is lost, and so is the value of an input that never changed.
func (m *Model) tableFromShards() (labelled.Rows, error) {
	h := m.Head
	if h.Format != 1 {
		return labelled.Rows{}, errors.New("the model does not keep its table; train it again")
	}
	rows, width := m.Training(), h.Schema.Width()
	x, origins := make([]float64, len(rows.Y)*width), h.Schema.Origins()
	for i := range rows.Y {
		for j, f := range h.Map.Features {
			v := f.Centre + f.Scale*rows.X[i*h.Dims()+j]
			if h.Schema.Inputs[origins[f.Input]].Kind == schema.Categorical && math.Abs(v-math.Round(v)) < 1e-9 {
				v = math.Round(v)
			}
			x[i*width+f.Input] = v
		}
		if h.Classifier == nil {
			rows.Y[i] = h.Scaling.TargetCentres[0] + h.Scaling.TargetScale*rows.Y[i]
		}
	}
	table, mapped := labelled.FromCoded(&h.Schema, x, rows.Y), map[int]bool{}
	for _, f := range h.Map.Features {
		mapped[origins[f.Input]] = true
	}
	for at := range table.Values {
		if !mapped[at%len(h.Schema.Inputs)] {
			table.Values[at] = math.NaN()
		}
	}
	return table, nil
}

// Transform takes a target to what the experts see, but for any trend.
func (h *Head) Transform() finish.Transform {
	if h.Finish != nil {
		return h.Finish.Transform
	}
	return finish.Transform{Scale: finish.Identity, Unit: 1, Centre: h.Scaling.TargetCentres[0], Spread: h.Scaling.TargetScale}
}

// ErrCannotLearn reports a model that takes no new rows.
var ErrCannotLearn = errors.New("an svgp classifier takes no new rows; train it again with least squares, the default")

// CheckLearns returns [ErrCannotLearn] if that is so.
func (h *Head) CheckLearns() error {
	if h.Sparse() {
		return ErrCannotLearn
	}
	return nil
}

// CheckTargets refuses new targets that the model's training would have, or that can only be mistakes.
func (h *Head) CheckTargets(targets []float64) error {
	if h.Classifier != nil {
		return nil
	}
	const farthest = 1e6 // sds
	f, transform, sd := h.Finish, h.Transform(), max(h.Scaling.TargetScale, h.History.WidestScale)
	for i, y := range targets {
		switch {
		case math.Abs(y-h.Scaling.TargetCentres[0]) > farthest*sd && math.Abs(transform.Forward(y)) > 100:
			return fmt.Errorf("row %d: the target %g is over a million sds from the model's; check its unit", i+1, y)
		case f != nil && h.Recipe.GivenBounds && (y < f.Low || y > f.High):
			return fmt.Errorf("row %d: the target %g is not within the model's bounds, %g to %g; mend the row", i+1, y, f.Low, f.High)
		case h.Recipe.GivenTransform && y != 0 && !transform.Takes(y):
			return fmt.Errorf("row %d: the target %g has no value on the model's %s scale; mend the row", i+1, y, transform.Scale)
		}
	}
	return nil
}

func (h *Head) validateTable() error {
	r, past, inputs := h.Recipe, h.History, len(h.Schema.Inputs)
	badPeriod := func(period float64) bool { return !(period >= 0 && period <= 1/inputmap.LeastStep) }
	switch {
	case min(h.Table.Bytes, past.Fresh, past.TrainedOn, past.Added, past.Unscored) < 0:
		return errors.New("a count of its rows is negative")
	case !(past.WidestScale >= 0 && past.WidestScale <= LargestTargetScale):
		return errors.New("the target's earlier scale is out of range")
	case r.GroupInput < 0 || r.GroupInput > inputs:
		return errors.New("its rows are grouped by an input that it lacks")
	case r.Periods != nil && len(r.Periods) != inputs, slices.ContainsFunc(r.Periods, badPeriod):
		return errors.New("its periods do not fit its inputs")
	}
	return nil
}
