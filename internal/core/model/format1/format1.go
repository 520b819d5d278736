// Package format1 is the head of a model file of format 1, as JSON.
//
// It is frozen: users have stored these, so no name or meaning here may change,
// and nothing may be added. It imports nothing of the project for that reason.
// Package model says what the fields mean.
package format1

// Head is all of a model but its cells' rows.
type Head struct {
	Format        int         `json:"format"`
	Schema        Schema      `json:"schema"`
	Scaling       Scaling     `json:"scaling"`
	Params        Params      `json:"params"`
	Rule          Rule        `json:"rule"`
	Classifier    *Classifier `json:"classifier,omitempty"`
	Cells         []Cell      `json:"cells"`
	Centres       []float64   `json:"centres"`
	Communication Rows        `json:"communication"`
	Shards        []Shard     `json:"shards"`
	Grouping      *Grouping   `json:"grouping,omitempty"`
	Summary       Summary     `json:"summary"`
}

// Schema is the table's columns.
type Schema struct {
	Inputs       []Column `json:"inputs"`
	Target       Column   `json:"target"`
	TableColumns int      `json:"table_columns,omitempty"`
	Headerless   bool     `json:"headerless,omitempty"`
	MissingWords []string `json:"missing_words,omitempty"`
}

// Column is one input, or the target.
type Column struct {
	Name      string    `json:"name"`
	Kind      string    `json:"kind"`
	Levels    []string  `json:"levels,omitempty"`
	Fill      []float64 `json:"fill,omitempty"`
	Unit      string    `json:"unit,omitempty"`
	DateOrder string    `json:"date_order,omitempty"`
	TimeOfDay bool      `json:"time_of_day,omitempty"`
	Position  int       `json:"position,omitempty"`
}

// Scaling standardises the coded inputs and the target.
type Scaling struct {
	Inputs        []InputScale `json:"inputs"`
	TargetCentres []float64    `json:"target_centres"`
	TargetScale   float64      `json:"target_scale"`
}

// InputScale standardises one coded input.
type InputScale struct {
	Index  int     `json:"index"`
	Centre float64 `json:"centre"`
	Scale  float64 `json:"scale"`
}

// Params are the hyperparameters.
type Params struct {
	Kernel  string    `json:"kernel"`
	Lengths []float64 `json:"lengths"`
	Signal  float64   `json:"signal"`
	Noise   float64   `json:"noise"`
}

// Rule is the model's default rule.
type Rule struct {
	Rule        string  `json:"rule,omitempty"`
	Top         int     `json:"top,omitempty"`
	Space       string  `json:"space,omitempty"`
	Weights     string  `json:"weights,omitempty"`
	Temperature float64 `json:"temperature,omitempty"`
	Groups      int     `json:"groups,omitempty"`
	Penalty     float64 `json:"penalty,omitempty"`
	Across      string  `json:"across,omitempty"`
}

// Classifier is the link from latent functions to probabilities.
type Classifier struct {
	Kind      string  `json:"kind"`
	Sharpness float64 `json:"sharpness,omitempty"`
}

// Cell is the sizes of one cell.
type Cell struct {
	Rows     int `json:"rows"`
	Shared   int `json:"shared,omitempty"`
	Halo     int `json:"halo,omitempty"`
	Inducing int `json:"inducing,omitempty"`
}

// Rows are training rows.
type Rows struct {
	X []float64 `json:"x"`
	Y []float64 `json:"y"`
}

// Shard describes one of the binary parts that follow the head.
type Shard struct {
	First  int    `json:"first"`
	Cells  int    `json:"cells"`
	Rows   int    `json:"rows"`
	SHA256 string `json:"sha256"`
}

// Grouping is DGEA's epoch 0.
type Grouping struct {
	Epoch       uint64    `json:"epoch"`
	Groups      int       `json:"groups"`
	Penalty     float64   `json:"penalty"`
	Labels      []int     `json:"labels"`
	Correlation []float64 `json:"correlation"`
}

// Summary records how training went.
type Summary struct {
	Seed      uint64    `json:"seed"`
	CellSize  int       `json:"cell_size"`
	HeldBack  int       `json:"held_back,omitempty"`
	RMSE      float64   `json:"rmse,omitempty"`
	NLPD      float64   `json:"nlpd,omitempty"`
	Coverage  float64   `json:"coverage95,omitempty"`
	Accuracy  float64   `json:"accuracy,omitempty"`
	Relevance []float64 `json:"relevance,omitempty"`
	Warnings  []string  `json:"warnings,omitempty"`
}
