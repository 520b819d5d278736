// Package format2 is the head of a model file of format 2, as JSON. It is format
// 1 with a map in place of the inputs' scaling, and a finish.
//
// Once released it is frozen, as package format1 is. Packages model, inputmap and
// finish say what the fields mean.
package format2

import "github.com/gpstream/gpstream/internal/core/model/format1"

// Head is all of a model but its cells' rows.
type Head struct {
	Format        int                 `json:"format"`
	Schema        Schema              `json:"schema"`
	Features      []Feature           `json:"features"`
	Network       *Network            `json:"network,omitempty"`
	Extent        Extent              `json:"extent"`
	TypicalRows   []float64           `json:"typical_rows,omitempty"`
	TargetCentres []float64           `json:"target_centres"`
	TargetScale   float64             `json:"target_scale"`
	Params        format1.Params      `json:"params"`
	RowNoise      float64             `json:"row_noise,omitempty"`
	Rule          format1.Rule        `json:"rule"`
	Finish        *Finish             `json:"finish,omitempty"`
	Classifier    *format1.Classifier `json:"classifier,omitempty"`
	Link          *Link               `json:"link,omitempty"`
	Cells         []format1.Cell      `json:"cells"`
	Centres       []float64           `json:"centres"`
	Communication Rows                `json:"communication"`
	Shards        []format1.Shard     `json:"shards"`
	Grouping      *format1.Grouping   `json:"grouping,omitempty"`
	Summary       Summary             `json:"summary"`
	Table         Table               `json:"table,omitzero"`
	Recipe        Recipe              `json:"recipe,omitzero"`
	History       History             `json:"history,omitzero"`
}

// Table describes the labelled rows that follow the shards.
type Table struct {
	Bytes  int    `json:"bytes"`
	SHA256 string `json:"sha256"`
}

// Recipe is how training was asked for.
type Recipe struct {
	Map             string    `json:"map,omitempty"`
	GivenKernel     bool      `json:"given_kernel,omitempty"`
	GivenTransform  bool      `json:"given_transform,omitempty"`
	GivenBounds     bool      `json:"given_bounds,omitempty"`
	GivenCellSize   bool      `json:"given_cell_size,omitempty"`
	GivenShards     bool      `json:"given_shards,omitempty"`
	Isotropic       bool      `json:"isotropic,omitempty"`
	RandomPartition bool      `json:"random_partition,omitempty"`
	Robust          bool      `json:"robust,omitempty"`
	FitExperts      int       `json:"fit_experts,omitempty"`
	Periods         []float64 `json:"periods,omitempty"`
	GroupInput      int       `json:"group_input,omitempty"`
}

// History is what the table has gained since training.
type History struct {
	Fresh       int     `json:"fresh,omitempty"`
	TrainedOn   int     `json:"trained_on,omitempty"`
	Added       int     `json:"added,omitempty"`
	Unscored    int     `json:"unscored,omitempty"`
	WidestScale float64 `json:"widest_scale,omitempty"`
	Lineage     string  `json:"lineage,omitempty"`
	Revision    uint64  `json:"revision,omitempty"`
	MixedAt     uint64  `json:"mixed_at,omitempty"`
}

// Schema is the table's columns.
type Schema struct {
	format1.Schema
	KeepsGaps bool `json:"keeps_gaps,omitempty"`
	// These name the columns that have the property.
	Shorthand []string `json:"shorthand,omitempty"`
	PoolsRare []string `json:"pools_rare,omitempty"`
}

// Rows are training rows. If the communication set has a noise for each, so have the shards.
type Rows struct {
	format1.Rows
	Noise []float64 `json:"noise,omitempty"`
}

// Summary records how training went.
type Summary struct {
	format1.Summary
	TableRows  int    `json:"table_rows,omitempty"`
	HeldBackBy string `json:"held_back_by,omitempty"`
}

// Extent is where the training rows lie, and what is expected beyond them.
type Extent struct {
	Ranges        []Range    `json:"ranges,omitempty"`
	Gaps          []GapNoise `json:"gaps,omitempty"`
	TrendVariance float64    `json:"trend_variance,omitempty"`
	TrendError    float64    `json:"trend_error,omitempty"`
	UsualVariance float64    `json:"usual_variance,omitempty"`
}

// GapNoise is the variance that goes with a gap in one input.
type GapNoise struct {
	Input    int     `json:"input"`
	Variance float64 `json:"variance"`
}

// Range is the training values of one input.
type Range struct {
	Input  int     `json:"input"`
	Middle float64 `json:"middle"`
	Reach  float64 `json:"reach"`
	Slope  float64 `json:"slope,omitempty"`
}

// Feature is one coordinate that depends on one coded input.
type Feature struct {
	Kind    string    `json:"kind"`
	Input   int       `json:"input"`
	Centre  float64   `json:"centre"`
	Scale   float64   `json:"scale"`
	Knots   []float64 `json:"knots,omitempty"`
	Heights []float64 `json:"heights,omitempty"`
	Period  float64   `json:"period,omitempty"`
	Day     int       `json:"day,omitempty"`
}

// Network makes further coordinates of the features.
type Network struct {
	First  Layer `json:"first"`
	Second Layer `json:"second"`
	Output Layer `json:"output"`
	Direct Layer `json:"direct"`
}

// Layer is an affine function.
type Layer struct {
	Weights []float64 `json:"weights"`
	Biases  []float64 `json:"biases"`
}

// Finish is the distribution of a new observation.
type Finish struct {
	Transform Transform `json:"transform"`
	Width     Width     `json:"width"`
	Shape     []float64 `json:"shape"`
	Offset    float64   `json:"offset"`
	Low       *float64  `json:"low,omitempty"`
	High      *float64  `json:"high,omitempty"`
	Tail      Tail      `json:"tail"`
}

// Transform takes a target to what the experts see.
type Transform struct {
	Scale  string  `json:"scale"`
	Origin float64 `json:"origin"`
	Unit   float64 `json:"unit"`
	Centre float64 `json:"centre"`
	Spread float64 `json:"spread"`
	Top    float64 `json:"top,omitempty"`
}

// Width is the variance of an error.
type Width struct {
	Factor float64 `json:"factor"`
	Power  float64 `json:"power"`
	Floor  float64 `json:"floor"`
}

// Tail is what rare misses do to the variance.
type Tail struct {
	Miss     float64 `json:"miss"`
	Chance   float64 `json:"chance"`
	Variance float64 `json:"variance,omitempty"`
}

// Link turns a least-squares classifier's means into probabilities.
type Link struct {
	Softness  float64 `json:"softness"`
	Sharpness float64 `json:"sharpness"`
	Anchor    float64 `json:"anchor"`
}
