package train

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Data is a coded table.
type Data struct {
	Schema schema.Schema
	X      []float64 // row-major, Schema.Width() wide
	Y      []float64 // the target, or the index of the class
}

// AllExperts as [Options.FitExperts] sums the likelihood over every cell, as the papers do.
const AllExperts = -1

// MaxCellSize is the largest cell size; a cell or an expert may have twice as many rows.
const MaxCellSize = model.MaxCellRows / 2

// Options steer training. The zero value gives the default committee. Package
// committee exports this very type, so a field is a promise once it is released.
type Options struct {
	Columns []string // names for the inputs, in place of x1, x2, …
	Target  string   // and for the target, in place of y

	Kernel          gp.Kernel // empty for the best on held-back rows
	Isotropic       bool      // one length scale for all inputs
	RandomPartition bool      // random cells in place of k-means ones
	KMeansPartition bool      // k-means cells even with SVGP, whose default is random ones
	Experts         int       // how many cells to cut; or
	CellSize        int       // how large to cut them; neither, to choose on held-back rows
	Shards          int       // parts that expert daemons can share
	FitExperts      int       // cells to fit the hyperparameters on; 0 for 16
	SVGP            bool      // for a classifier, sparse variational experts in place of least squares
	Seed            uint64    // one seed gives one model, whatever the number of cores

	Rule combine.Options // the model's default
}

// Errors whose remedy a command can name.
var (
	ErrNotClasses = errors.New("a classifier needs a target of classes")
	ErrOneProcess = errors.New("the svgp classifier trains in one process only")
)

// Check reports options that are wrong whatever the table.
func Check(o Options) error {
	switch {
	case o.Kernel != "" && !slices.Contains(gp.Kernels(), o.Kernel):
		return fmt.Errorf("unknown kernel %.40q; use one of %v", o.Kernel, gp.Kernels())
	case o.RandomPartition && o.KMeansPartition:
		return errors.New("the cells are either random or cut by k-means; ask for only one")
	case o.Experts != 0 && o.CellSize != 0:
		return errors.New("the number of experts and the cell size each decide the other; give only one")
	case o.Experts < 0 || o.CellSize < 0 || o.Shards < 0 || o.FitExperts < AllExperts:
		return errors.New("the numbers of experts and shards and the cell size cannot be negative")
	case o.CellSize > MaxCellSize:
		return fmt.Errorf("a cell size of %d is past the limit; give at most %d", o.CellSize, MaxCellSize)
	case o.Shards > model.MaxShards:
		return fmt.Errorf("%d shards are past the limit; give at most %d", o.Shards, model.MaxShards)
	}
	_, err := o.Rule.Resolve(combine.Options{})
	return err
}

// defaultRule is the model's. Routing by distance means nothing among random
// cells, so there it is a rule that asks them all.
func (o Options) defaultRule(classifier bool) (combine.Options, error) {
	fallback := combine.Local
	switch {
	case o.RandomPartition && classifier:
		fallback = combine.GPoE
		if o.Rule.Rule == "" {
			o.Rule.Weights = cmp.Or(o.Rule.Weights, combine.SoftmaxVariance)
		}
	case o.RandomPartition:
		fallback = combine.GRBCM
	}
	o.Rule.Rule = cmp.Or(o.Rule.Rule, fallback)
	return o.Rule.Resolve(combine.Options{})
}

// named returns the schema with the names that the options give.
func (o Options) named(s schema.Schema) (schema.Schema, error) {
	if o.Columns != nil && len(o.Columns) != len(s.Inputs) {
		return s, fmt.Errorf("%d names for %d inputs; give one for each", len(o.Columns), len(s.Inputs))
	}
	s.Inputs = slices.Clone(s.Inputs)
	for j, name := range o.Columns {
		s.Inputs[j].Name = name
	}
	s.Target.Name = cmp.Or(o.Target, s.Target.Name)
	return s, nil
}
