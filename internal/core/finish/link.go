package finish

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Link turns a least-squares classifier's means into probabilities. With μ on the
// scale of 0 to 1, and f(μ) = log softplus(μ/Softness):
//
//	log p_c = g·f(μ_c) + a·(log share_c − g·f(share_c)) + constant
//
// Amid the data g is Sharpness and a is Anchor. Far from it both tend to 1, and
// μ to the classes' shares, which p then is too.
type Link struct {
	Softness, Sharpness float64
	// Anchor is how far the link is shifted so that a mean which says nothing gives the shares.
	Anchor float64
}

// DefaultLink is for a table with no rows to spare.
var DefaultLink = Link{Softness: 0.05, Sharpness: 1, Anchor: 1}

// LogSoftplus is log(log(1 + eᶻ)), which stays finite far below zero.
func LogSoftplus(z float64) float64 {
	z = max(z, -40)
	return math.Log(max(z, 0) + math.Log1p(math.Exp(-math.Abs(z))))
}

// Normalise turns log weights into probabilities, in place.
func Normalise(logs []float64) {
	total := floats.LogSumExp(logs)
	for c, v := range logs {
		logs[c] = math.Exp(v - total)
	}
}

// Probabilities returns a column for each class. The rows have one for each class
// too, with Mean on the scale of 0 to 1.
func (l Link) Probabilities(rows []Row, shares []float64) []float64 {
	logShares, atShares := make([]float64, len(shares)), make([]float64, len(shares))
	for c, share := range shares {
		logShares[c], atShares[c] = math.Log(max(share, 1e-12)), LogSoftplus(share/l.Softness)
	}
	probability := make([]float64, len(rows))
	for at := 0; at < len(rows); at += len(shares) {
		known := 1 - rows[at].Unexplained
		for _, r := range rows[at:][:len(shares)] {
			known -= 4 * r.Doubt / float64(len(shares)) // a mean of opposite answers must not be sharpened
		}
		known = max(known, 0)
		power, anchor := 1+(l.Sharpness-1)*known, 1+(l.Anchor-1)*known
		p := probability[at:][:len(shares)]
		for c := range p {
			p[c] = power*LogSoftplus(rows[at+c].Mean/l.Softness) + anchor*(logShares[c]-power*atShares[c])
		}
		Normalise(p)
	}
	return probability
}

// FitLink minimises the log loss of held-back rows, given the index of each one's
// class, under priors that matter when the rows are few.
func FitLink(rows []Row, classes, shares []float64) Link {
	link := func(x []float64) Link {
		return Link{
			Softness:  within(DefaultLink.Softness*math.Exp(x[0]), 0.001, 2),
			Sharpness: within(math.Exp(x[1]), 0.05, 20),
			Anchor:    within(1+x[2], 0, 1.5),
		}
	}
	return link(minimise(func(x []float64) float64 {
		probability, sum := link(x).Probabilities(rows, shares), floats.Dot(x, x)/2
		for i, class := range classes {
			sum -= math.Log(max(probability[i*len(shares)+int(class)], math.SmallestNonzeroFloat64))
		}
		return sum
	}, make([]float64, 3)))
}

// Validate checks a link that was decoded.
func (l Link) Validate() error {
	if !(l.Softness >= 1e-4 && l.Softness <= 100 && l.Sharpness > 0 && l.Sharpness <= 100 && math.Abs(l.Anchor) <= 100) {
		return errOutOfRange
	}
	return nil
}
