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

// Partition names a way to cut the rows into cells.
type Partition string

// The partitions.
const (
	KMeans Partition = "kmeans" // neighbours in the learnt metric
	Random Partition = "random"
)

// AllExperts as [Options.FitExperts] sums the likelihood over every cell, as the papers do.
const AllExperts = -1

// MaxCellSize is the largest cell size; a cell or an expert may have twice as many rows.
const MaxCellSize = model.MaxCellRows / 2

// Options steer training. The zero value gives the default committee.
type Options struct {
	Kernel     gp.Kernel // empty: the best on the held-back rows
	Isotropic  bool      // one length scale for all inputs
	Partition  Partition // empty: k-means, but random for SVGP
	Experts    int       // how many cells; or
	CellSize   int       // how large; neither: 128, 256 or 512, by the held-back rows
	Shards     int
	FitExperts int // cells whose likelihoods are summed; 0 for 16
	Seed       uint64
	Classifier model.ClassifierKind
	Rule       combine.Options // the model's default

	Workers  Workers                             // nil: this process
	Progress func(stage string, done, total int) // may be nil; calls do not overlap
}

// Check reports options that are wrong whatever the table.
func (o Options) Check() error {
	switch {
	case o.Kernel != "" && !slices.Contains(gp.Kernels(), o.Kernel):
		return fmt.Errorf("unknown kernel %.40q; use one of %v", o.Kernel, gp.Kernels())
	case o.Partition != "" && o.Partition != KMeans && o.Partition != Random:
		return fmt.Errorf("unknown partition %.40q; use kmeans or random", o.Partition)
	case o.Classifier != "" && o.Classifier != model.LeastSquares && o.Classifier != model.SVGP:
		return fmt.Errorf("unknown classifier %.40q; use least-squares or svgp", o.Classifier)
	case o.Experts != 0 && o.CellSize != 0:
		return errors.New("the number of experts and the cell size each decide the other; give only one")
	case o.Experts < 0 || o.CellSize < 0 || o.Shards < 0 || o.FitExperts < AllExperts:
		return errors.New("the numbers of experts and shards and the cell size cannot be negative")
	case o.CellSize > MaxCellSize:
		return fmt.Errorf("a cell size of %d is past the limit; give at most %d", o.CellSize, MaxCellSize)
	case o.Shards > model.MaxShards:
		return fmt.Errorf("%d shards are past the limit; give at most %d", o.Shards, model.MaxShards)
	case o.Classifier == model.SVGP && o.Workers != nil:
		return errors.New("the svgp classifier trains in one process only; leave out --server")
	}
	_, err := o.Rule.Resolve(combine.Options{})
	return err
}

// defaultRule is the model's. Routing by distance means nothing among random
// cells, so there it is a rule that asks them all.
func (o Options) defaultRule(classifier bool) (combine.Options, error) {
	fallback := combine.Local
	switch {
	case o.Partition == Random && classifier:
		if fallback = combine.GPoE; o.Rule.Rule == "" {
			o.Rule.Weights = cmp.Or(o.Rule.Weights, combine.SoftmaxVariance)
		}
	case o.Partition == Random:
		fallback = combine.GRBCM
	}
	o.Rule.Rule = cmp.Or(o.Rule.Rule, fallback)
	return o.Rule.Resolve(combine.Options{})
}
