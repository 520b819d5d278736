package finish

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Link turns a least-squares classifier's means into probabilities. With μ on the
// scale of 0 to 1, and f(μ) = log softplus(μ/Softness):
//
//	log p_c = g·f(μ_c) + a·(log share_c − g·f(share_c)) + Bias_c + constant
//
// Amid the data g is Sharpness and a is Anchor. Far from it both tend to 1, and
// μ to the classes' shares, which p then is too.
type Link struct {
	Softness, Sharpness float64
	// Anchor is how far the link is shifted so that a mean which says nothing gives the shares.
	Anchor float64
	// Pooling is the say that a base has, from 0 to 1: that share of log p_c is its log odds instead.
	Pooling float64
	// Bias makes each class's probabilities average to its share. It is nil for none.
	Bias []float64
	// Known, if not nil, is the link for inputs that the model has.
	Known *Link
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
func (l *Link) Probabilities(rows []Row, shares []float64) []float64 {
	probability := make([]float64, len(rows))
	l.fill(probability, rows, shares, false)
	if l.Known != nil {
		l.Known.fill(probability, rows, shares, true)
	}
	return probability
}

func (l *Link) fill(probability []float64, rows []Row, shares []float64, knownOnly bool) {
	logShares, atShares := make([]float64, len(shares)), make([]float64, len(shares))
	for c, share := range shares {
		logShares[c], atShares[c] = math.Log(max(share, 1e-12)), LogSoftplus(share/l.Softness)
	}
	for at := 0; at < len(rows); at += len(shares) {
		if knownOnly && !rows[at].Known {
			continue
		}
		explained := 1 - rows[at].Unexplained
		for _, r := range rows[at:][:len(shares)] {
			explained -= 4 * r.Doubt / float64(len(shares)) // a mean of opposite answers must not be sharpened
		}
		explained = max(explained, 0)
		power, anchor := 1+(l.Sharpness-1)*explained, 1+(l.Anchor-1)*explained
		p := probability[at:][:len(shares)]
		for c := range p {
			p[c] = power*LogSoftplus(rows[at+c].Mean/l.Softness) + anchor*(logShares[c]-power*atShares[c])
			if l.Pooling > 0 {
				p[c] += l.Pooling * (rows[at+c].LogOdds - p[c])
			}
		}
		if l.Bias != nil {
			floats.Add(p, l.Bias)
		}
		Normalise(p)
	}
}

// FitLink minimises the log loss of held-back rows, under priors that matter when the rows are few.
func FitLink(held []HeldBack, pooled bool) Link {
	start := make([]float64, 3, 4)
	if pooled {
		start = append(start, 0)
	}
	link := func(x []float64) Link {
		l := Link{
			Softness:  within(DefaultLink.Softness*math.Exp(x[0]), 0.001, 2),
			Sharpness: within(math.Exp(x[1]), 0.05, 20),
			Anchor:    within(1+x[2], 0, 1.5),
		}
		if pooled {
			l.Pooling = within(0.5+x[3]/2, 0, 1)
		}
		return l
	}
	return link(minimise(func(x []float64) float64 {
		l, sum := link(x), floats.Dot(x, x)/2
		for _, h := range held {
			probability := l.Probabilities(h.Rows, h.Shares)
			for i, class := range h.Targets {
				sum -= h.Weights[i] * math.Log(max(probability[i*len(h.Shares)+int(class)], math.SmallestNonzeroFloat64))
			}
		}
		return sum
	}, start))
}

// Towards returns the link a share of the way to another.
func (l Link) Towards(other Link, share float64) *Link {
	bias := make([]float64, max(len(l.Bias), len(other.Bias)))
	floats.AddScaled(bias[:len(l.Bias)], 1-share, l.Bias)
	floats.AddScaled(bias[:len(other.Bias)], share, other.Bias)
	if len(bias) == 0 {
		bias = nil
	}
	return &Link{
		Softness: between(l.Softness, other.Softness, share), Sharpness: between(l.Sharpness, other.Sharpness, share),
		Anchor: between(l.Anchor, other.Anchor, share), Pooling: between(l.Pooling, other.Pooling, share), Bias: bias,
	}
}

// Validate checks a link that was decoded, for so many classes.
func (l *Link) Validate(classes int) error {
	if !(l.Softness >= 1e-4 && l.Softness <= 100 && l.Sharpness > 0 && l.Sharpness <= 100 && math.Abs(l.Anchor) <= 100 && l.Pooling >= 0 && l.Pooling <= 1) ||
		l.Bias != nil && (len(l.Bias) != classes || !(floats.Norm(l.Bias, math.Inf(1)) <= 100)) {
		return errOutOfRange
	}
	if l.Known == nil {
		return nil
	}
	return l.Known.Validate(classes)
}
