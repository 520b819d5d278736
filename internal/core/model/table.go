package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/recipe"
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

// History says how the table has changed since the map and the hyperparameters were fitted.
type History struct {
	Fresh int // the latest rows, which they have not seen
	// TrainedOn is the number of rows at the last training, kept or not, and Added counts those that came since.
	TrainedOn, Added int
	Unscored         int // the rows that came after the summary's figures were taken
	// WidestScale is the largest sd of the target in any earlier training. A window may hold a quiet spell alone.
	WidestScale float64
	// The table has the rows of this Lineage of a log, up to this Revision, but for those that were forgotten by ForgotAt.
	Lineage  string
	Revision uint64
	ForgotAt int64
	// Those up to Unnumbered were taken in by format 2, and lack their revisions. At MixedAt
	// the table last got rows from elsewhere, so only the log's later rows are the latest of those.
	Unnumbered, MixedAt uint64
	// Where the experts keep sums, the table is a sample. Summed counts the rows that it lacks, and SummedUpTo is the log's latest among them.
	Summed     int
	SummedUpTo uint64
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

// ErrCannotLearn reports a model that takes no new rows.
var ErrCannotLearn = errors.New("an svgp classifier takes no new rows; train it again with least squares, the default")

// CheckLearns returns [ErrCannotLearn] if that is so.
func (h *Head) CheckLearns() error {
	if h.Sparse() {
		return ErrCannotLearn
	}
	return nil
}

// CheckWindow refuses one for a model that could not take its old rows out.
func (h *Head) CheckWindow(window int) error {
	if window > 0 && h.Summarises() {
		return recipe.Refuse(recipe.WindowOption, "it needs every row, and this model keeps only their sums; leave it out, or train exact experts on the latest rows")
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
		case f != nil && h.Recipe.Bounds != nil && (y < f.Low || y > f.High):
			return fmt.Errorf("row %d: the target %g is not within the model's bounds, %g to %g; mend the row", i+1, y, f.Low, f.High)
		case h.Recipe.Transform != "" && y != 0 && !transform.Takes(y):
			return fmt.Errorf("row %d: the target %g has no value on the model's %s scale; mend the row", i+1, y, transform.Scale)
		}
	}
	return nil
}

func (h *Head) validateTable() error {
	past, inputs := h.History, len(h.Schema.Inputs)
	switch {
	case min(h.Table.Bytes, past.Fresh, past.TrainedOn, past.Added, past.Unscored, past.Summed) < 0 || past.Summed > h.TableRows():
		return errors.New("a count of its rows is negative")
	case !(past.WidestScale >= 0 && past.WidestScale <= LargestTargetScale):
		return errors.New("the target's earlier scale is out of range")
	case h.GroupInput < 0 || h.GroupInput > inputs:
		return errors.New("its rows are grouped by an input that it lacks")
	case !(h.WeightUnit > 0):
		return errors.New("the unit of its rows' weights is out of range")
	}
	_, err := h.Recipe.Periods(&h.Schema)
	return cmp.Or(err, recipe.Check(h.Recipe))
}
