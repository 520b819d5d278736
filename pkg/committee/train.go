package committee

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
)

// AllExperts as [Options.FitExperts] fits the hyperparameters on every cell, as the papers do.
const AllExperts = recipe.AllExperts

// NoInducing as [Options.Inducing] asks for exact experts, and refuses a table that is too large for them.
const NoInducing = recipe.NoInducing

//go:generate go run ./internal/copyoptions

// The types of some [Options].
type (
	// MapKind says what is learnt in front of the kernel: "none", "warp" or "network".
	MapKind = recipe.MapKind
	// BaseKind says what global model lies under the experts: "none" or "additive".
	BaseKind = recipe.BaseKind
	// Transform is the scale on which a target is modelled: "none", "sqrt", "log" or "logit".
	Transform = finish.Scale
	// Bounds are the least and the most that a target can be, Low and High. Either may be infinite.
	Bounds = recipe.Bounds
	// Period says that a Column wraps after a Length, as an angle does.
	Period = recipe.Period
)

// Train fits a regression model to rows x of numbers and their targets y. It
// uses every core, and neither changes nor keeps its arguments.
func Train(ctx context.Context, x [][]float64, y []float64, o Options) (*Model, error) {
	return fit(ctx, x, y, nil, o)
}

// TrainClassifier is [Train] for labels. The model lists its classes in sorted order.
func TrainClassifier(ctx context.Context, x [][]float64, labels []string, o Options) (*Model, error) {
	classes := slices.Compact(slices.Sorted(slices.Values(labels)))
	if len(classes) == 1 {
		return nil, fmt.Errorf("every row has the class %.40q; a classifier needs at least two", classes[0])
	}
	y := make([]float64, len(labels))
	for i, label := range labels {
		class, _ := slices.BinarySearch(classes, label)
		y[i] = float64(class)
	}
	return fit(ctx, x, y, slices.Clone(classes), o)
}

func fit(ctx context.Context, x [][]float64, y []float64, classes []string, o Options) (*Model, error) {
	if len(x) == 0 {
		return nil, errors.New("there are no rows to train on")
	}
	if len(x) != len(y) {
		return nil, fmt.Errorf("%d rows have %d targets; give one for each", len(x), len(y))
	}
	data := train.Data{Schema: schema.Numbered(len(x[0])), Y: y}
	if classes != nil {
		data.Schema.Target.Kind, data.Schema.Target.Levels = schema.Categorical, classes
	}
	var err error
	if data.X, err = flatten(x, len(x[0])); err != nil {
		return nil, err
	}
	return wrap(train.Train(ctx, data, recipe.Options(o)))
}

func flatten(rows [][]float64, width int) ([]float64, error) {
	for i, row := range rows {
		if len(row) != width {
			return nil, fmt.Errorf("row %d has %d values; the model takes %d", i+1, len(row), width)
		}
	}
	return slices.Concat(rows...), nil
}
