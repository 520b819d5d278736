package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/feed"
	"github.com/gpstream/gpstream/pkg/gp"
)

type trainCmd struct {
	Table  []string `arg:"" help:"CSV or other delimited text, JSON, ARFF, xlsx or Parquet, gzipped or not, in files or folders; - for standard input."`
	Target string   `required:"" placeholder:"COL" help:"The column to predict, by name or position from 1."`
	Out    string   `required:"" placeholder:"MODEL" help:"The model file to write."`
	trainingFlags
	workerFlags
}

// trainingFlags are all that bears on the model, besides the table and its target.
type trainingFlags struct {
	columnFlags

	Kernel     string `group:"Model" enum:"auto,se,matern52,matern32,matern12" default:"auto" placeholder:"NAME" help:"se, matern52, matern32 or matern12 (default: auto, the best on held-back rows)."`
	Isotropic  bool   `group:"Model" help:"One length scale for all inputs."`
	Partition  string `group:"Model" placeholder:"kmeans|random" help:"How to cut the rows into cells (default: kmeans; random for svgp)."`
	Experts    *int   `group:"Model" xor:"size" placeholder:"M" help:"How many cells to cut."`
	CellSize   *int   `group:"Model" xor:"size" placeholder:"N" help:"Rows in a cell (default: from 64 to 512, by the held-back rows)."`
	Inducing   string `group:"Model" default:"auto" placeholder:"auto|none|M" help:"Each expert summarises its rows on M inputs, so that the model does not grow with the table (default: auto, none up to 10 million rows and 128 beyond)."`
	Shards     *int   `group:"Model" placeholder:"S" help:"Parts that expert daemons can share (default: 6, or more for large models)."`
	FitExperts string `group:"Model" placeholder:"N|all" help:"Cells to fit the hyperparameters on (default: 16)."`
	Classifier string `group:"Model" placeholder:"least-squares|svgp" help:"How to train a classifier (default: least-squares)."`
	Seed       uint64 `group:"Model" placeholder:"N" help:"One seed gives one model (default: 0)."`

	mapFlags
	cli.RuleFlags
	cli.TableFlags
}

// columnFlags say what to make of a training table's columns.
type columnFlags struct {
	Ignore     []string `placeholder:"COL" help:"Columns to leave out."`
	HoldBackBy string   `placeholder:"COL" help:"Hold back whole groups of this column, or the latest rows if it is a time, and choose and calibrate on them."`
	NoiseSD    string   `name:"noise-sd" placeholder:"COL" help:"The column of each row's known measurement error, in the target's units."`
	RowWeight  string   `placeholder:"COL" help:"The column of how much each row counts; only ratios matter, and 0 leaves the row out."`
	Task       string   `placeholder:"regression|classification" help:"Default: classification if the target is text."`
	Missing    string   `placeholder:"keep|stop|drop|mean" help:"Learn from rows with gaps in their inputs (the default), stop at the first, leave them out, or fill in the mean."`
}

func (f columnFlags) read(tables cli.TableFlags, paths []string, target string) (train.Data, error) {
	r, err := tables.Open(paths, cli.Note)
	if err != nil {
		return train.Data{}, err
	}
	defer r.Close()
	return feed.Training(r, f.trainingOptions(target))
}

func (f columnFlags) trainingOptions(target string) table.TrainingOptions {
	return table.TrainingOptions{
		Target: target, Ignore: f.Ignore, Missing: f.Missing, Task: f.Task, HoldBackBy: f.HoldBackBy, NoiseSD: f.NoiseSD, RowWeight: f.RowWeight,
	}
}

// manyRows is where exact experts start to make a model large and slow.
const manyRows = 500_000

func (c *trainCmd) Run(ctx context.Context) error {
	began := time.Now()
	o, err := c.options()
	if err != nil {
		return err
	}
	if err := cli.CheckOutput(c.Out, c.Table...); err != nil {
		return err
	}
	var runner train.Runner
	disconnect, err := c.distribute(ctx, &runner)
	if err != nil {
		return err
	}
	defer disconnect()
	r, err := c.Open(c.Table, cli.Note)
	if err != nil {
		return err
	}
	defer r.Close()
	var progress cli.Progress
	runner.Progress = progress.Show
	m, err := c.train(ctx, runner, r, c.Target, o)
	progress.Close()
	if err != nil {
		return err
	}
	if err := cli.WriteOutput(c.Out, m.Write); err != nil {
		return err
	}
	summarise(os.Stderr, m.Head)
	offerInducing(o, m.Head, cli.Note)
	cli.Note(fmt.Sprintf("Wrote %s, version %s, in %.1f s.", c.Out, m.Head.Version, time.Since(began).Seconds()))
	return nil
}

func offerInducing(o recipe.Options, h *model.Head, note func(string)) {
	if o.Inducing == 0 && !h.Summarises() && !o.AsPublished() && h.Rows() >= manyRows {
		note("On a table of this size, --inducing 128 gives a far smaller and faster model, and says so if it is less accurate.")
	}
}

func trainShowingProgress(ctx context.Context, runner train.Runner, data train.Data, o recipe.Options) (*model.Model, error) {
	var progress cli.Progress
	defer progress.Close()
	runner.Progress = progress.Show
	return runner.Train(ctx, data, o)
}

func (c *trainingFlags) train(ctx context.Context, runner train.Runner, r *table.Reader, target string, o recipe.Options) (*model.Model, error) {
	data, err := feed.ReadFor(r, c.trainingOptions(target), o)
	if err == nil {
		err = c.checkClassifier(&data.Schema)
	}
	if err != nil {
		return nil, err
	}
	return data.Train(ctx, runner)
}

func (c *trainingFlags) checkClassifier(s *schema.Schema) error {
	if c.Classifier != "" && s.Classes() == nil {
		return fmt.Errorf("%.40q is a number, and %w", s.Target.Name, recipe.ErrNotClasses)
	}
	return nil
}

func (c *trainingFlags) options() (o recipe.Options, err error) {
	o = recipe.Options{
		Isotropic: c.Isotropic, RandomPartition: c.Partition == "random", KMeansPartition: c.Partition == "kmeans",
		SVGP: c.Classifier == string(model.SVGP), Seed: c.Seed,
	}
	if c.Partition != "" && !o.RandomPartition && !o.KMeansPartition {
		return o, fmt.Errorf("unknown partition %.40q; use kmeans or random", c.Partition)
	}
	if c.Classifier != "" && !o.SVGP && c.Classifier != string(model.LeastSquares) {
		return o, fmt.Errorf("unknown classifier %.40q; use least-squares or svgp", c.Classifier)
	}
	if c.Kernel != "auto" {
		o.Kernel = gp.Kernel(c.Kernel)
	}
	if c.FitExperts == "all" {
		o.FitExperts = recipe.AllExperts
	} else if c.FitExperts != "" {
		if o.FitExperts, err = strconv.Atoi(c.FitExperts); err != nil || o.FitExperts < 1 {
			return o, fmt.Errorf("--fit-experts is %.40q; give a number above 0, or all", c.FitExperts)
		}
	}
	if c.Inducing == "none" {
		o.Inducing = recipe.NoInducing
	} else if c.Inducing != "auto" {
		if o.Inducing, err = strconv.Atoi(c.Inducing); err != nil || o.Inducing < 1 {
			return o, recipe.Refuse(recipe.InducingOption, "%.40q is not a count; give from 1 to %d, none or auto", c.Inducing, recipe.MaxInducing)
		}
	}
	o.Rule, err = c.Options()
	err = cmp.Or(err, c.apply(&o), cli.Positive(&o.Experts, "experts", c.Experts), cli.Positive(&o.CellSize, "cell-size", c.CellSize),
		cli.Positive(&o.Shards, "shards", c.Shards))
	return o, cmp.Or(err, recipe.Check(o))
}
