// Package format3 is the head of a model file of format 3, as JSON. A model is a list of
// members, each a whole committee, and what they have in common: the schema, the rule and the finish.
//
// Once released it is frozen, as package format1 is. Packages model, observe, inputmap and
// finish say what the fields mean.
package format3

import (
	"github.com/gpstream/gpstream/internal/core/model/format1"
	"github.com/gpstream/gpstream/internal/core/model/format2"
	"github.com/gpstream/gpstream/internal/core/recipe"
)

// Head is all of a model but its cells' rows.
type Head struct {
	Format        int                 `json:"format"`
	Schema        Schema              `json:"schema"`
	TypicalRows   []float64           `json:"typical_rows,omitempty"`
	TargetCentres []float64           `json:"target_centres"`
	TargetScale   float64             `json:"target_scale"`
	WeightUnit    float64             `json:"weight_unit"`
	Rule          format1.Rule        `json:"rule"`
	Members       []Member            `json:"members"`
	Finish        *Finish             `json:"finish,omitempty"`
	Unevenness    *Additive           `json:"unevenness,omitempty"`
	Classifier    *format1.Classifier `json:"classifier,omitempty"`
	Link          *Link               `json:"link,omitempty"`
	Summary       Summary             `json:"summary"`
	Table         format2.Table       `json:"table,omitzero"`
	Recipe        Recipe              `json:"recipe,omitzero"`
	History       History             `json:"history,omitzero"`
}

// Member is one committee: its prior mean, its map, its hyperparameters and its experts.
// The first has no spread of its own, but the finish's. The weights are beside the first's, which is 1 and is left out.
type Member struct {
	Weight        float64           `json:"weight,omitempty"`
	Spread        float64           `json:"spread,omitempty"`
	Base          *Additive         `json:"base,omitempty"`
	Extent        format2.Extent    `json:"extent"`
	Features      []format2.Feature `json:"features"`
	Network       *format2.Network  `json:"network,omitempty"`
	Params        format1.Params    `json:"params"`
	RowNoise      float64           `json:"row_noise,omitempty"`
	Repeats       Repeats           `json:"repeats,omitzero"`
	Nugget        float64           `json:"nugget,omitempty"`
	Cells         []format1.Cell    `json:"cells"`
	Centres       []float64         `json:"centres"`
	Communication Rows              `json:"communication"`
	Shards        []format1.Shard   `json:"shards"`
	Grouping      *format1.Grouping `json:"grouping,omitempty"`
}

// History says how the table has changed. The rows that it has from a log carry their revisions.
type History struct {
	format2.History
	ForgotAt   int64  `json:"forgot_at,omitempty,string"`
	Unnumbered uint64 `json:"unnumbered,omitempty"`
	Summed     int    `json:"summed,omitempty"`
	SummedUpTo uint64 `json:"summed_up_to,omitempty"`
}

// Additive is a constant plus some terms.
type Additive struct {
	Terms      []Term      `json:"terms"`
	Weights    [][]float64 `json:"weights"`
	Joint      int         `json:"joint"`
	Covariance []byte      `json:"covariance,omitempty"` // little-endian float64, which is half as long as decimals
}

// Term is some basis functions of one column.
type Term struct {
	Kind      string    `json:"kind"`
	Input     int       `json:"input"`
	Size      int       `json:"size"`
	Numbered  bool      `json:"numbered,omitempty"`
	Centre    float64   `json:"centre,omitempty"`
	Scale     float64   `json:"scale,omitempty"`
	Knots     []float64 `json:"knots,omitempty"`
	Margin    float64   `json:"margin,omitempty"`
	Period    float64   `json:"period,omitempty"`
	Order     int       `json:"order,omitempty"`
	KnowsGaps bool      `json:"knows_gaps,omitempty"`
	Variance  float64   `json:"variance"`
	Mean      float64   `json:"mean"`
	Spread    float64   `json:"spread"`
}

// Repeats is the split of the noise.
type Repeats struct {
	Within   float64 `json:"within"`
	Evidence float64 `json:"evidence"`
}

// Rows are observations. The shards have the same columns as the communication set.
type Rows struct {
	format2.Rows
	Tallies []Tally   `json:"tallies,omitempty"`
	Shares  []float64 `json:"shares,omitempty"`
}

// Tally is what a unit holds besides its mean.
type Tally struct {
	Key    uint64  `json:"key,string"`
	Rows   float64 `json:"rows"`
	Weight float64 `json:"weight"`
	Spread float64 `json:"spread,omitempty"`
}

// Recipe is how training was asked for. The options' names are a promise already, so they need no frozen copy.
type Recipe struct {
	recipe.Options
	Bounds     *Bounds `json:"bounds,omitempty"`
	GroupInput int     `json:"group_input,omitempty"`
}

// Bounds leave out an end that is infinite.
type Bounds struct {
	Low  *float64 `json:"low,omitempty"`
	High *float64 `json:"high,omitempty"`
}

// Summary records how training went.
type Summary struct {
	format2.Summary
	Known   Scores  `json:"known,omitzero"`
	Trained Errors  `json:"trained,omitzero"`
	Pooling Pooling `json:"pooling,omitzero"`
}

// Pooling is what training found of the members.
type Pooling struct {
	Gain   float64   `json:"gain"`
	Shares []float64 `json:"shares"`
}

// Scores are those of some held-back rows.
type Scores struct {
	HeldBack int     `json:"held_back"`
	RMSE     float64 `json:"rmse,omitempty"`
	NLPD     float64 `json:"nlpd"`
	Coverage float64 `json:"coverage,omitempty"`
	Accuracy float64 `json:"accuracy,omitempty"`
}

// Finish is the distribution of a new observation.
type Finish struct {
	Transform Transform `json:"transform"`
	Bounds
	Calibration
	Known *Calibration `json:"known,omitempty"`
}

// Transform takes a target to what the experts see.
type Transform struct {
	format2.Transform
	Intercept float64 `json:"intercept"`
	Slope     float64 `json:"slope"`
}

// Calibration is what was fitted to held-back rows.
type Calibration struct {
	Width  format2.Width `json:"width"`
	Shape  []float64     `json:"shape"`
	Offset float64       `json:"offset"`
	Tail   format2.Tail  `json:"tail"`
	Mean   *Mean         `json:"mean,omitempty"`
}

// Mean makes the reported mean unbiased.
type Mean struct {
	Straight float64 `json:"straight"`
	Shift    float64 `json:"shift"`
	Widest   float64 `json:"widest"`
}

// Link turns a least-squares classifier's means into probabilities.
type Link struct {
	LinkPart
	Known *LinkPart `json:"known,omitempty"`
}

// LinkPart is the link for one kind of row.
type LinkPart struct {
	format2.Link
	Bias    []float64 `json:"bias,omitempty"`
	Pooling float64   `json:"pooling,omitempty"`
}

// Errors are those that training reached, at new inputs and at known ones.
type Errors struct {
	New   float64 `json:"new"`
	Known float64 `json:"known"`
}
