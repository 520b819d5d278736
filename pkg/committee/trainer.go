package committee

import (
	"context"
	"errors"

	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/feed"
)

// Trainer fits models to tables. Its fields are the flags of gpstream train, and only
// Target is required. A column is given by its name, or its position from 1.
type Trainer struct {
	Target string // the column to predict
	Task   string // "regression" or "classification"; if empty, a target of text means classification

	Ignore      []string // columns to leave out
	Categorical []string // columns of labels, even if those are numbers, rare or all differ
	MatchCase   bool     // keep labels apart that differ only in case
	Missing     string   // for a row with a gap: "keep", the default, "stop", "drop" or "mean"

	// HoldBackBy is a column of groups or times. Whole groups, or the latest rows, are then held
	// back to choose and calibrate on. It stays an input unless it is ignored too.
	HoldBackBy string
	// NoiseSD is the column of each target's known error, in its units. It is not an input.
	NoiseSD string
	// RowWeight is the column of how much each row counts. Only ratios matter, and 0 leaves the row out. It is
	// not an input. [Model.UpdateTable], [Model.UpdateFields] and [Model.Evaluate] use it if their rows have it.
	RowWeight string

	Options Options

	// Progress, if set, is told that done of total steps of a stage are done. A total of -1
	// is unknown. Calls do not overlap. The stages' names are for people, and may change.
	Progress func(stage string, done, total int)
}

// Train returns the model that gpstream train would write. It uses every core.
func (t Trainer) Train(ctx context.Context, from Table) (*Model, error) {
	if t.Target == "" {
		return nil, errors.New("the trainer has no Target; name the column to predict")
	}
	if err := recipe.Check(recipe.Options(t.Options)); err != nil { // before a long read
		return nil, err
	}
	r, err := from.open(table.Options{Categorical: t.Categorical, MatchCase: t.MatchCase, Note: from.Note})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	data, err := feed.ReadFor(r, table.TrainingOptions{
		Target: t.Target, Task: t.Task, Ignore: t.Ignore, Missing: t.Missing, HoldBackBy: t.HoldBackBy, NoiseSD: t.NoiseSD, RowWeight: t.RowWeight,
	}, recipe.Options(t.Options))
	if err != nil {
		return nil, err
	}
	return wrap(data.Train(ctx, train.Runner{Progress: t.Progress}))
}
