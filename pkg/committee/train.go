package committee

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// AllExperts as [Options.FitExperts] fits the hyperparameters on every cell, as the papers do.
const AllExperts = train.AllExperts

// Options steer training as the flags of gpstream train do. The zero value
// gives the default committee.
type Options struct {
	Columns []string // names for the inputs; nil for x1, x2, …
	Target  string   // and for the target; empty for y

	Kernel          gp.Kernel // empty for the best on held-back rows
	Isotropic       bool      // one length scale for all inputs
	RandomPartition bool      // random cells in place of k-means ones
	Experts         int       // how many cells to cut; or
	CellSize        int       // how large to cut them; neither, to choose on held-back rows
	Shards          int       // parts that expert daemons can share
	FitExperts      int       // cells to fit the hyperparameters on; 0 for 16
	SVGP            bool      // for a classifier, sparse variational experts in place of least squares
	Seed            uint64    // one seed gives one model, whatever the number of cores

	Rule combine.Options // the model's default
}

// Train fits a regression model to rows x of numbers and their targets y. It
// uses every core, and neither changes nor keeps its arguments.
func Train(ctx context.Context, x [][]float64, y []float64, o Options) (*Model, error) {
	return o.fit(ctx, x, y, nil)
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
	return o.fit(ctx, x, y, slices.Clone(classes))
}

func (o Options) fit(ctx context.Context, x [][]float64, y []float64, classes []string) (*Model, error) {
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
	if o.Columns != nil && len(o.Columns) != len(x[0]) {
		return nil, fmt.Errorf("%d names for %d inputs; give one for each", len(o.Columns), len(x[0]))
	}
	for j, name := range o.Columns {
		data.Schema.Inputs[j].Name = name
	}
	data.Schema.Target.Name = cmp.Or(o.Target, "y")
	var err error
	if data.X, err = flatten(x, len(x[0])); err != nil {
		return nil, err
	}
	options := train.Options{
		Kernel: o.Kernel, Isotropic: o.Isotropic, Experts: o.Experts, CellSize: o.CellSize,
		Shards: o.Shards, FitExperts: o.FitExperts, Seed: o.Seed, Rule: o.Rule,
	}
	if o.RandomPartition {
		options.Partition = train.Random
	}
	if o.SVGP {
		options.Classifier = model.SVGP
	}
	return wrap(train.Train(ctx, data, options))
}

func flatten(rows [][]float64, width int) ([]float64, error) {
	for i, row := range rows {
		if len(row) != width {
			return nil, fmt.Errorf("row %d has %d values; the model takes %d", i+1, len(row), width)
		}
	}
	return slices.Concat(rows...), nil
}
