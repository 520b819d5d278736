// Package prediction is a committee's answer, and the list of its outputs.
//
// The CSV writer, the HTTP gateway, the client and the limits on messages all
// go by [Outputs]. So a new output is a field of [Prediction] and an entry of
// that list, and then a field of messages.Result.
package prediction

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Prediction has an entry for each row, in the target's units.
type Prediction struct {
	// For regression. Variance is that of a new observation, and LatentVariance
	// leaves out the noise.
	Mean, Variance, LatentVariance []float64
	// Lower and Upper enclose a new observation with the probability that was
	// asked for. They are nil if none was. A query asks for them as quantiles.
	Lower, Upper []float64 `result:"-"`
	// Quantiles has a column for each probability that was asked for.
	Quantiles [][]float64
	// Above has a column for each value that was asked about: the chance that a new observation exceeds it.
	Above [][]float64

	// For a classifier. Probability has a column for each of the model's classes.
	Label       []string
	Probability [][]float64

	// Novelty, if it was asked for, is 0 amid the training rows and 1 far from them all.
	Novelty []float64

	// Gradient and SDGradient, if asked for, are the slopes of Mean and of the root of LatentVariance.
	// They have a column for each input that is a number, which is 0 where that is missing.
	Gradient, SDGradient [][]float64
	// Samples has a column for each draw that was asked for: of the underlying function, or of new observations.
	Samples [][]float64

	Warnings []string // such as a level that training never saw
}

// Request is what a caller asks for, besides what every prediction has.
type Request struct {
	Level     float64   // the probability between Lower and Upper; 0 for no interval
	Quantiles []float64 // probabilities, each above 0 and below 1
	Above     []float64 // values of the target
	Novelty   bool

	Gradient, SDGradient bool
	// Samples is a number of draws. With one Seed, a draw is the same function in every call.
	Samples int
	Seed    uint64
	// Observed adds each row's noise to the draws. The noise goes by the Seed, the row's inputs and its
	// place, so that equal rows have their own. RowOffset is the place of the first row, for a table asked in parts.
	Observed  bool
	RowOffset uint64
}

// Shape is what a model's outputs depend on, besides the request.
type Shape struct {
	Classes []string // nil for regression
	Numeric []string // the inputs that are numbers
}

// extras are the outputs that are asked for by name.
var extras = []struct {
	name  string
	asked func(*Request) *bool
}{
	{"novelty", func(r *Request) *bool { return &r.Novelty }},
	{"gradient", func(r *Request) *bool { return &r.Gradient }},
	{"sd-gradient", func(r *Request) *bool { return &r.SDGradient }},
}

// FarWarning is among the warnings if any row's novelty is above a half.
const FarWarning = "some rows are far from the training data, so their answers rest on little; novelty shows which"

// FarNote tells a person how many of the rows that was true of.
func FarNote(far, rows int) string {
	return fmt.Sprintf("%d of the %d rows are far from the training data, so their answers rest on little", far, rows)
}

// Output describes one field of a [Prediction].
type Output struct {
	Name    string                // in results and over HTTP; empty if they do not carry it
	Columns []string              // in CSV, one for each value of a row
	ToCell  func(float64) float64 // from the value to what CSV shows; nil for the value itself

	// The field is a number for each row, a list of numbers, or a text. One of these is set.
	Numbers func(*Prediction) *[]float64
	Lists   func(*Prediction) *[][]float64
	Texts   func(*Prediction) *[]string

	given bool
}

// every lists the outputs in the order of the CSV's columns.
func every(s Shape, r Request) []Output {
	regression := s.Classes == nil
	return []Output{
		{given: regression, Name: "mean", Columns: []string{"mean"},
			Numbers: func(p *Prediction) *[]float64 { return &p.Mean }},
		{given: regression, Name: "variance", Columns: []string{"sd"}, ToCell: math.Sqrt,
			Numbers: func(p *Prediction) *[]float64 { return &p.Variance }},
		{given: regression, Name: "latent_variance", Columns: []string{"latent_sd"}, ToCell: math.Sqrt,
			Numbers: func(p *Prediction) *[]float64 { return &p.LatentVariance }},
		{given: regression && r.Level > 0, Columns: []string{"lower"},
			Numbers: func(p *Prediction) *[]float64 { return &p.Lower }},
		{given: regression && r.Level > 0, Columns: []string{"upper"},
			Numbers: func(p *Prediction) *[]float64 { return &p.Upper }},
		{given: regression && len(r.Quantiles) > 0, Name: "quantiles", Columns: numbered("q", r.Quantiles),
			Lists: func(p *Prediction) *[][]float64 { return &p.Quantiles }},
		{given: regression && len(r.Above) > 0, Name: "above", Columns: numbered("p_above_", r.Above),
			Lists: func(p *Prediction) *[][]float64 { return &p.Above }},
		{given: !regression, Name: "label", Columns: []string{"label"},
			Texts: func(p *Prediction) *[]string { return &p.Label }},
		{given: !regression, Name: "probability", Columns: prefixed("p_", s.Classes),
			Lists: func(p *Prediction) *[][]float64 { return &p.Probability }},
		{given: r.Novelty, Name: "novelty", Columns: []string{"novelty"},
			Numbers: func(p *Prediction) *[]float64 { return &p.Novelty }},
		{given: r.Gradient, Name: "gradient", Columns: prefixed("d_", s.Numeric),
			Lists: func(p *Prediction) *[][]float64 { return &p.Gradient }},
		{given: r.SDGradient, Name: "sd_gradient", Columns: prefixed("dsd_", s.Numeric),
			Lists: func(p *Prediction) *[][]float64 { return &p.SDGradient }},
		{given: r.Samples > 0, Name: "samples", Columns: sampleColumns()[:min(max(r.Samples, 0), MaxSamples)],
			Lists: func(p *Prediction) *[][]float64 { return &p.Samples }},
	}
}

func prefixed(prefix string, names []string) []string {
	columns := make([]string, len(names))
	for i, name := range names {
		columns[i] = prefix + name
	}
	return columns
}

// OfRegression returns a prediction with room for what a request asks of so many rows.
func OfRegression(rows int, r Request) Prediction {
	p := Prediction{Mean: make([]float64, rows), Variance: make([]float64, rows), LatentVariance: make([]float64, rows)}
	makeRoom(&p, r)
	return p
}

func makeRoom(p *Prediction, r Request) {
	rows := len(p.Mean)
	if r.Level > 0 {
		p.Lower, p.Upper = make([]float64, rows), make([]float64, rows)
	}
	if k := len(r.Quantiles); k > 0 {
		p.Quantiles = slices.AppendSeq(make([][]float64, 0, rows), slices.Chunk(make([]float64, rows*k), k))
	}
}

// OfClasses returns a classifier's prediction. Its label is the likeliest
// class, or the first of equally likely ones.
func OfClasses(classes []string, probability []float64) Prediction {
	rows := len(probability) / len(classes)
	p := Prediction{Label: make([]string, rows), Probability: make([][]float64, rows)}
	for i := range rows {
		p.Probability[i] = probability[i*len(classes):][:len(classes):len(classes)]
		p.Label[i] = classes[Likeliest(p.Probability[i])]
	}
	return p
}

// Likeliest returns the class that a row's label names.
func Likeliest(probability []float64) int { return floats.MaxIdx(probability) }

// SetGaussianQuantiles fills in what a request asks for, for observations that are normally distributed.
func SetGaussianQuantiles(p *Prediction, r Request) {
	makeRoom(p, r)
	z := math.Sqrt2 * math.Erfinv(r.Level)
	for i := range p.Lower {
		sd := math.Sqrt(p.Variance[i])
		p.Lower[i], p.Upper[i] = p.Mean[i]-z*sd, p.Mean[i]+z*sd
	}
	for k, probability := range r.Quantiles {
		z := distuv.UnitNormal.Quantile(probability)
		for i, mean := range p.Mean {
			p.Quantiles[i][k] = mean + z*math.Sqrt(p.Variance[i])
		}
	}
}
