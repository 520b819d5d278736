// Package recipe is the options of training. They are declared here alone: a model stores them
// as they are, and package committee's copy is generated from them.
package recipe

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// MapKind says what is learnt in front of the kernel.
type MapKind string

// The kinds of map. Each of the last two includes the one before it.
const (
	AutoMap    MapKind = ""        // whichever of the others does best on held-back rows
	NoMap      MapKind = "none"    // one length scale for each input
	WarpMap    MapKind = "warp"    // warps of numbers, weights for levels, and the calendar's cycles
	NetworkMap MapKind = "network" // and a small network
)

// BaseKind says what global model lies under the experts.
type BaseKind string

// The kinds of base.
const (
	AutoBase     BaseKind = ""         // one if it does better on held-back rows
	NoBase       BaseKind = "none"     // the experts' prior mean is a constant
	AdditiveBase BaseKind = "additive" // lines, curves, levels and seasons
)

// Bounds are the least and the most that a target can be. Either may be infinite.
type Bounds struct{ Low, High float64 }

// NoBounds lets predictions take any value.
func NoBounds() *Bounds { return &Bounds{math.Inf(-1), math.Inf(1)} }

// Transform is the scale on which a target is modelled.
type Transform = finish.Scale

// Period says that an input wraps, as an angle, a longitude or an hour does.
type Period struct {
	Column string
	Length float64 // in the column's units; seconds for a time
}

// AllExperts as [Options.FitExperts] sums the likelihood over every cell, as the papers do.
const AllExperts = -1

// MaxCellSize is the largest cell size; a cell or an expert may have twice as many rows.
const MaxCellSize = gp.MaxRows / 4

// MaxShards is the most shards in a model.
const MaxShards = 4096

// MaxMembers is the most committees whose answers a model pools.
const MaxMembers = 8

// NoInducing as [Options.Inducing] asks for exact experts, however large the table.
const NoInducing = -1

// MaxInducing is the most inducing inputs of one expert.
const MaxInducing = 1024

// DefaultInducing is how many an expert has if the table is too large for exact ones.
const DefaultInducing = 128

// MaxSummaries is the most experts with inducing inputs in one member.
const MaxSummaries = 16384

// Options steer training as the flags of gpstream train do. The zero value gives the default committee.
type Options struct {
	Columns []string `json:"-"` // names for the inputs, in place of x1, x2, …
	Target  string   `json:"-"` // and for the target, in place of y

	Kernel          gp.Kernel `json:"kernel,omitempty"`           // empty for the best on held-back rows
	Isotropic       bool      `json:"isotropic,omitempty"`        // one length scale for all inputs
	RandomPartition bool      `json:"random_partition,omitempty"` // random cells in place of k-means ones
	KMeansPartition bool      `json:"kmeans_partition,omitempty"` // k-means cells even with SVGP, whose default is random ones
	Experts         int       `json:"experts,omitempty"`          // how many cells to cut; or
	CellSize        int       `json:"cell_size,omitempty"`        // how large to cut them; neither, to choose on held-back rows
	Shards          int       `json:"shards,omitempty"`           // parts that expert daemons can share
	FitExperts      int       `json:"fit_experts,omitempty"`      // cells to fit the hyperparameters on; 0 for 16
	SVGP            bool      `json:"svgp,omitempty"`             // for a classifier, sparse variational experts in place of least squares
	Seed            uint64    `json:"seed,omitempty"`             // one seed gives one model, whatever the number of cores

	Rule combine.Options `json:"-"` // the model's default

	// Left zero, these three are chosen for the table. With FitExperts, Isotropic,
	// RandomPartition, SVGP or a default rule other than local, zero means none.
	Map       MapKind   `json:"map,omitempty"`
	Transform Transform `json:"transform,omitempty"` // on which the target is modelled
	Bounds    *Bounds   `json:"-"`                   // that no mean or quantile leaves

	// Base is chosen likewise, and with Map "none" zero means none too.
	Base BaseKind `json:"base,omitempty"`
	// Members is how many committees to pool, at most 8. Zero takes as many as pay for themselves on held-back rows,
	// or one if the settings are a paper's, or if Map, Base or Kernel is given.
	Members int `json:"members,omitempty"`
	// Inducing is how many inputs each expert summarises its rows on, at most 1,024, so that the model does not grow
	// with the table. Zero gives exact experts, or 128 if a file or a stream has over 10 million rows. -1 insists on exact ones.
	Inducing int `json:"inducing,omitempty"`

	Periodic []Period `json:"periodic,omitempty"`
	Robust   bool     `json:"robust,omitempty"` // fit the bulk of the rows, and give little weight to wild targets
}

// Errors whose remedy a command can name.
var (
	ErrNotClasses = errors.New("a classifier needs a target of classes")
	ErrOneProcess = errors.New("the svgp classifier trains in one process only")
)

// Option names a field of [Options], or a column of the table.
type Option string

// The options that a table, or another option, can rule out.
const (
	MapOption       Option = "map"
	BaseOption      Option = "base"
	MembersOption   Option = "members"
	InducingOption  Option = "inducing"
	WindowOption    Option = "window"
	TransformOption Option = "transform"
	BoundsOption    Option = "bounds"
	PeriodicOption  Option = "periodic"
	RobustOption    Option = "robust"
	NoiseOption     Option = "noise-sd"
	HoldBackOption  Option = "hold-back-by"
)

// OptionError says why an option cannot apply.
type OptionError struct {
	Option Option
	Reason string
}

func (e *OptionError) Error() string { return string(e.Option) + ": " + e.Reason }

// Refuse returns an [OptionError].
func Refuse(option Option, format string, args ...any) error {
	return &OptionError{option, fmt.Sprintf(format, args...)}
}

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
	case o.Shards > MaxShards:
		return fmt.Errorf("%d shards are past the limit; give at most %d", o.Shards, MaxShards)
	case o.Map != AutoMap && o.Map != NoMap && !o.ForcesMap():
		return Refuse(MapOption, "%.40q is unknown; use auto, none, warp or network", o.Map)
	case o.ForcesMap() && (o.Isotropic || o.FitExperts != 0 || o.SVGP):
		return Refuse(MapOption, "%s learns its own scales by least squares, so it cannot be isotropic, fitted on a number of experts, or svgp", o.Map)
	case o.Base != AutoBase && o.Base != NoBase && o.Base != AdditiveBase:
		return Refuse(BaseOption, "%.40q is unknown; use auto, none or additive", o.Base)
	case o.Base == AdditiveBase && o.SVGP:
		return Refuse(BaseOption, "svgp has no link to pool one in; use least-squares")
	case o.Members < 0 || o.Members > MaxMembers:
		return Refuse(MembersOption, "%d is out of range; give from 1 to %d, or auto", o.Members, MaxMembers)
	case o.Members > 1 && o.SVGP:
		return Refuse(MembersOption, "svgp has no link to pool them by; use least-squares")
	case o.Shards > 0 && o.Members > o.Shards:
		return Refuse(MembersOption, "each of %d needs a shard, and there are to be %d; ask for more shards", o.Members, o.Shards)
	case o.Inducing < NoInducing || o.Inducing > MaxInducing:
		return Refuse(InducingOption, "%d is out of range; give from 1 to %d, none or auto", o.Inducing, MaxInducing)
	case o.Transform != "" && !slices.Contains(finish.Scales(), o.Transform):
		return Refuse(TransformOption, "%.40q is unknown; use auto, none, sqrt, log or logit", o.Transform)
	case o.Bounds != nil && !(o.Bounds.Low < o.Bounds.High):
		return Refuse(BoundsOption, "the lower, %g, must be below the upper, %g", o.Bounds.Low, o.Bounds.High)
	}
	for _, p := range o.Periodic {
		if !(p.Length >= 1e-100 && p.Length <= 1e100) {
			return Refuse(PeriodicOption, "the period of %.40q is %g; give a number above 0, such as 360", p.Column, p.Length)
		}
	}
	_, err := o.Rule.Resolve(combine.Options{})
	return cmp.Or(err, o.checkSummaries())
}

// checkSummaries refuses what needs every row, if the experts are not to keep them.
func (o Options) checkSummaries() error {
	var needsRows string
	switch {
	case o.Inducing <= 0:
		return nil
	case o.Experts > MaxSummaries:
		return Refuse(InducingOption, "%d experts are past the limit; ask for at most %d", o.Experts, MaxSummaries)
	case o.Robust:
		needsRows = "a robust fit"
	case o.CellSize != 0:
		needsRows = "a cell size"
	case o.RandomPartition:
		needsRows = "a random partition"
	case o.SVGP:
		needsRows = "svgp"
	case o.FitExperts != 0:
		needsRows = "fit-experts"
	case o.Isotropic:
		needsRows = "an isotropic fit"
	case o.AsPublished():
		needsRows = "rule " + string(o.Rule.Rule)
	default:
		return nil
	}
	return Refuse(InducingOption, "%s is for experts that keep every row, and these keep only sums; leave it out, or ask for none, on at most 10 million rows", needsRows)
}

// DefaultRule is the model's. Routing by distance means nothing among random
// cells, so there it is a rule that asks them all.
func (o Options) DefaultRule(classifier bool) (combine.Options, error) {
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

// Named returns the schema with the names that the options give.
func (o Options) Named(s schema.Schema) (schema.Schema, error) {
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

// AsPublished reports whether the settings are a paper's. Then nothing is learnt or
// calibrated beyond what the papers do, unless it is asked for.
func (o Options) AsPublished() bool {
	return o.FitExperts != 0 || o.Isotropic || o.RandomPartition || o.SVGP || o.Rule.Rule != "" && o.Rule.Rule != combine.Local
}

// Calibrated reports whether the model's repeats are gathered, and its answers fitted to held-back rows.
func (o Options) Calibrated() bool {
	return !o.AsPublished() || o.ForcesMap() || o.shapesTarget() || o.Robust || o.Base == AdditiveBase
}

// AllowsBase reports whether the model may have one.
func (o Options) AllowsBase() bool {
	return o.Base == AdditiveBase || o.Base == AutoBase && !o.AsPublished() && o.Map != NoMap
}

// ChoosesMembers reports whether held-back rows say how many there are.
func (o Options) ChoosesMembers() bool {
	return o.Members == 0 && !o.AsPublished() && o.Map == AutoMap && o.Base == AutoBase && o.Kernel == ""
}

// ForcesMap reports whether a map must be learnt.
func (o Options) ForcesMap() bool { return o.Map == WarpMap || o.Map == NetworkMap }

func (o Options) transformsTarget() bool { return o.Transform != "" && o.Transform != finish.Identity }

func (o Options) boundsTarget() bool { return o.Bounds != nil && *o.Bounds != *NoBounds() }

func (o Options) shapesTarget() bool { return o.transformsTarget() || o.boundsTarget() }

// CheckTarget refuses options that are for the other kind of target.
func (o Options) CheckTarget(s *schema.Schema) error {
	switch classes := s.Classes() != nil; {
	case o.SVGP && !classes:
		return fmt.Errorf("%.40q is a number, and %w", s.Target.Name, ErrNotClasses)
	case o.transformsTarget() && classes:
		return Refuse(TransformOption, "%.40q holds classes, and only a number can be transformed", s.Target.Name)
	case o.Robust && classes:
		return Refuse(RobustOption, "%.40q holds classes, and only a number can be wild", s.Target.Name)
	case o.boundsTarget() && classes:
		return Refuse(BoundsOption, "%.40q holds classes, and only a number has bounds", s.Target.Name)
	}
	return nil
}

// Periods returns the period of each of the schema's inputs, or 0.
func (o Options) Periods(s *schema.Schema) ([]float64, error) {
	periods := make([]float64, len(s.Inputs))
	for _, p := range o.Periodic {
		i := s.FindInput(p.Column)
		switch {
		case i == schema.NotFound:
			return nil, Refuse(PeriodicOption, "%.40q is not an input; the inputs are %s", p.Column, schema.QuoteList(s.Names()))
		case s.Inputs[i].Kind != schema.Numeric && s.Inputs[i].Kind != schema.Time:
			return nil, Refuse(PeriodicOption, "%.40q is %s, and only a number or a time can wrap", p.Column, s.Inputs[i].Kind)
		case periods[i] != 0:
			return nil, Refuse(PeriodicOption, "%.40q is given twice; give each column one period", p.Column)
		}
		periods[i] = p.Length
	}
	return periods, nil
}
