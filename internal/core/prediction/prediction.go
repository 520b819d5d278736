// Package prediction is a committee's answer, and the list of its outputs.
//
// The CSV writer, the HTTP gateway, the client and the limits on messages all
// go by [Outputs]. So a new output is a field of [Prediction] and an entry of
// that list, and then a field of messages.Result.
package prediction

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Prediction has an entry for each row, in the target's units.
type Prediction struct {
	// For regression. Variance is that of a new observation, and LatentVariance
	// leaves out the noise.
	Mean, Variance, LatentVariance []float64
	// Lower and Upper enclose a new observation with the probability that was
	// asked for. They are nil if none was.
	Lower, Upper []float64

	// For a classifier. Probability has a column for each of the model's classes.
	Label       []string
	Probability [][]float64

	Warnings []string // such as a level that training never saw
}

// Request is what a caller asks for, besides what every prediction has.
type Request struct {
	Level float64 // the probability between Lower and Upper; 0 for no interval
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
func every(classes []string, r Request) []Output {
	regression := classes == nil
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
		{given: !regression, Name: "label", Columns: []string{"label"},
			Texts: func(p *Prediction) *[]string { return &p.Label }},
		{given: !regression, Name: "probability", Columns: prefixed("p_", classes),
			Lists: func(p *Prediction) *[][]float64 { return &p.Probability }},
	}
}

func prefixed(prefix string, names []string) []string {
	columns := make([]string, len(names))
	for i, name := range names {
		columns[i] = prefix + name
	}
	return columns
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

// SetGaussianInterval fills in Lower and Upper for observations that are normally distributed.
func SetGaussianInterval(p *Prediction, level float64) {
	z := math.Sqrt2 * math.Erfinv(level)
	p.Lower, p.Upper = make([]float64, len(p.Mean)), make([]float64, len(p.Mean))
	for i, mean := range p.Mean {
		sd := math.Sqrt(p.Variance[i])
		p.Lower[i], p.Upper[i] = mean-z*sd, mean+z*sd
	}
}
