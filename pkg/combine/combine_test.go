package combine_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
)

var (
	prior      = combine.Gaussian{Variance: 2}
	normalised = []combine.Weights{combine.Uniform, combine.SoftmaxVariance, combine.SoftmaxEntropy, combine.SoftmaxWasserstein}
)

func formula(t *testing.T, o combine.Options) combine.Formula {
	t.Helper()
	f := o.Formula()
	if err := f.Err(); err != nil {
		t.Fatal(err)
	}
	return f
}

func same(t *testing.T, what string, got, want combine.Gaussian, tolerance float64) {
	t.Helper()
	golden.Near(t, what, []float64{got.Mean, got.Variance / want.Variance}, []float64{want.Mean, 1}, tolerance)
}

// eachCommittee draws committees of 1 to 30 experts, from sure ones to ones that know nothing.
func eachCommittee(f func(experts []combine.Opinion, rng *rand.Rand)) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		experts := make([]combine.Opinion, 1+rng.IntN(30))
		for i := range experts {
			experts[i] = combine.NewOpinion(combine.Gaussian{Mean: rng.NormFloat64(), Variance: prior.Variance * math.Exp(-8*rng.Float64())}, prior)
		}
		f(experts, rng)
	}
}

// The experts N(1, ½) and N(−2, 1) under the prior N(0, 2), worked from the papers' equations.
func TestTwoExpertsByHand(t *testing.T) {
	experts := []combine.Opinion{
		combine.NewOpinion(combine.Gaussian{Mean: 1, Variance: 0.5}, prior),
		combine.NewOpinion(combine.Gaussian{Mean: -2, Variance: 1}, prior),
	}
	general := func(a, b float64) combine.Gaussian {
		v := 1 / (2*a + b + (1-a-b)/2)
		return combine.Gaussian{Mean: v * (2*a - 2*b), Variance: v}
	}
	softmax := func(psiA, psiB float64) combine.Gaussian {
		a := 1 / (1 + math.Exp(psiA-psiB))
		return general(a, 1-a)
	}
	for o, want := range map[combine.Options]combine.Gaussian{
		{Rule: combine.PoE}:                                  {Mean: 0, Variance: 1.0 / 3},
		{Rule: combine.GPoE}:                                 general(0.5, 0.5),
		{Rule: combine.GPoE, Weights: combine.Entropy}:       general(2.0/3, 1.0/3),
		{Rule: combine.BCM}:                                  general(1, 1),
		{Rule: combine.RBCM}:                                 general(math.Ln2, math.Ln2/2),
		{Rule: combine.QBCM}:                                 general(math.Ln2, math.Ln2/2),
		{Rule: combine.GRBCM}:                                general(1, math.Ln2/2),
		{Rule: combine.Barycenter, Weights: combine.Uniform}: {Mean: -0.5, Variance: 0.75},
		{Rule: combine.Local, Temperature: 1}:                softmax(0.5, 1),

		{Rule: combine.GPoE, Weights: combine.SoftmaxEntropy, Temperature: 1}: softmax(-math.Ln2, -math.Ln2/2),
		{Rule: combine.GPoE, Weights: combine.SoftmaxWasserstein, Temperature: 1}: softmax(
			-math.Sqrt(1+0.5), -math.Sqrt(4+3-2*math.Sqrt2)),
	} {
		same(t, string(o.Rule)+" "+string(o.Weights), formula(t, o).Combine(experts, prior), want, 1e-14)
	}
}

func TestAnyTreeGivesTheFlatResult(t *testing.T) {
	for _, rule := range []combine.Rule{combine.PoE, combine.GPoE, combine.RBCM, combine.Barycenter, combine.GRBCM} {
		for _, weights := range append([]combine.Weights{combine.One, ""}, normalised...) {
			f := formula(t, combine.Options{Rule: rule, Weights: weights})
			eachCommittee(func(experts []combine.Opinion, rng *rand.Rand) {
				pools := []combine.Pool{{}}
				for i, o := range experts {
					pools = append(pools, f.Weigh(o, prior, i == 0))
				}
				for len(pools) > 1 {
					rng.Shuffle(len(pools), func(i, j int) { pools[i], pools[j] = pools[j], pools[i] })
					pools = append(pools[2:], f.Merge(pools[0], pools[1]))
				}
				same(t, string(rule)+" "+string(weights), f.Finish(pools[0], prior), f.Combine(experts, prior), 1e-11)
			})
		}
	}
}

// With weights that sum to 1 the base has no share, so both rules are equation 11 of Deisenroth and Ng.
func TestGPoEEqualsRBCMWhenWeightsSumToOne(t *testing.T) {
	for weights, beta := range map[combine.Weights]func(e combine.Opinion) float64{
		combine.Uniform:         func(combine.Opinion) float64 { return 1 },
		combine.SoftmaxVariance: func(e combine.Opinion) float64 { return math.Exp(-100 * e.Variance) },
		combine.SoftmaxEntropy:  func(e combine.Opinion) float64 { return math.Pow(prior.Variance/e.Variance, 50) },
		combine.SoftmaxWasserstein: func(e combine.Opinion) float64 {
			return math.Exp(100 * math.Sqrt(e.Mean*e.Mean+e.Variance+prior.Variance-2*math.Sqrt(e.Variance*prior.Variance)))
		},
	} {
		eachCommittee(func(experts []combine.Opinion, _ *rand.Rand) {
			var total, precision, weighted float64
			for _, e := range experts {
				total, precision, weighted = total+beta(e), precision+beta(e)/e.Variance, weighted+beta(e)*e.Mean/e.Variance
			}
			want := combine.Gaussian{Mean: weighted / precision, Variance: total / precision}
			for _, rule := range []combine.Rule{combine.GPoE, combine.RBCM} {
				same(t, string(rule)+" "+string(weights), formula(t, combine.Options{Rule: rule, Weights: weights}).Combine(experts, prior), want, 1e-9)
			}
		})
	}
	// And through rBCM's correction term, with entropies that happen to sum to 1.
	gpoe, rbcm := formula(t, combine.Options{Rule: combine.GPoE, Weights: combine.Entropy}), formula(t, combine.Options{Rule: combine.RBCM})
	eachCommittee(func(experts []combine.Opinion, _ *rand.Rand) {
		total := 0.0
		for _, o := range experts {
			total += o.Entropy
		}
		for i := range experts {
			experts[i].Entropy /= total
		}
		same(t, "entropy", rbcm.Combine(experts, prior), gpoe.Combine(experts, prior), 1e-12)
	})
}

func TestHotSoftmaxRulesMeetAtTheSurestExpert(t *testing.T) {
	eachCommittee(func(experts []combine.Opinion, _ *rand.Rand) {
		surest := experts[0].Gaussian
		for _, o := range experts {
			if o.Variance < surest.Variance {
				surest = o.Gaussian
			}
		}
		for _, rule := range []combine.Rule{combine.GPoE, combine.RBCM, combine.Barycenter} {
			f := formula(t, combine.Options{Rule: rule, Weights: combine.SoftmaxVariance, Temperature: 1e10})
			same(t, string(rule), f.Combine(experts, prior), surest, 1e-9)
		}
	})
}

func TestBestLinearIgnoresCopiesAndTheIgnorant(t *testing.T) {
	got, err := combine.BestLinear([]float64{0.7, 0.7, 0}, []float64{1.5, 1.5, 0, 1.5, 1.5, 0, 0, 0, 0}, 2)
	if err != nil {
		t.Fatal(err)
	}
	same(t, "NPAE", got, combine.Gaussian{Mean: 0.7, Variance: 0.5}, 1e-9)
}

func TestBestLinearRefusesWhatAreNotMoments(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		means, covariance []float64
		signal            float64
		want              string
	}{
		{[]float64{1, 2}, []float64{1}, 1, "do not fit"},
		{[]float64{1, 2}, []float64{1, 0, 0, nan}, 2, "means 2 and 2 is NaN"},
		{[]float64{1, 2}, []float64{-1, 0, 0, 1}, 2, "means 1 and 1 is -1"},
		{[]float64{1, 2}, []float64{1, inf, 0, 1}, 2, "means 1 and 2 is +Inf"},
		{[]float64{1, nan}, []float64{1, 0, 0, 0}, 2, "mean 2 is NaN"},
		{[]float64{1}, []float64{1}, nan, "signal variance is NaN"},
		{nil, nil, 0, "signal variance is 0"},
	} {
		if _, err := combine.BestLinear(c.means, c.covariance, c.signal); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}

func TestOptionsWithoutAFormulaGiveNoGaussian(t *testing.T) {
	experts := []combine.Opinion{combine.NewOpinion(combine.Gaussian{Mean: 1, Variance: 0.5}, prior)}
	for want, f := range map[string]combine.Formula{
		`unknown rule "rbmc"`:    combine.Options{Rule: "rbmc"}.Formula(),
		`unknown weights "even"`: combine.Options{Rule: combine.GPoE, Weights: "even"}.Formula(),
		"use BestLinear":         combine.Options{Rule: combine.NPAE}.Formula(),
		"no groups":              combine.Options{Rule: combine.RBCM}.AcrossFormula(),
		`across is "poe"`:        combine.Options{Rule: combine.DGEA, Across: combine.PoE}.AcrossFormula(),
	} {
		if err := f.Err(); err == nil || !strings.Contains(err.Error(), want) || f.Combine(experts, prior).Validate() == nil {
			t.Errorf("got %v and %v, want an error with %q", err, f.Combine(experts, prior), want)
		}
	}
	// Across DGEA's groups the default is uniform gPoE, under which copies change nothing.
	across := combine.Options{Rule: combine.DGEA}.AcrossFormula()
	same(t, "across", across.Combine(append(experts, experts...), prior), experts[0].Gaussian, 1e-15)
}

func TestResolve(t *testing.T) {
	stored := combine.Options{Rule: combine.GPoE, Top: 4, Space: combine.Latent, Weights: combine.SoftmaxVariance, Temperature: 7}
	for asked, want := range map[combine.Options]combine.Options{
		{}:                         stored,
		{Weights: combine.Uniform}: {Rule: combine.GPoE, Top: 4, Space: combine.Latent, Weights: combine.Uniform},
		{Rule: combine.GPoE}:       {Rule: combine.GPoE, Space: combine.Latent, Weights: combine.Uniform},
		{Rule: combine.DGEA}:       {Rule: combine.DGEA, Space: combine.Observed, Weights: combine.Entropy, Groups: 5, Penalty: 0.1, Across: combine.GPoE},
	} {
		got, err := asked.Resolve(stored)
		if again, _ := got.Resolve(stored); err != nil || got != want || again != want {
			t.Errorf("%+v resolves to %+v, %v; want %+v", asked, got, err, want)
		}
	}
	for want, o := range map[string]combine.Options{
		`unknown rule "mean"`:      {Rule: "mean"},
		`unknown space "z"`:        {Space: "z"},
		`unknown weights "even"`:   {Weights: "even"},
		"top is -1":                {Top: -1},
		"temperature is NaN":       {Temperature: math.NaN()},
		"belongs to the softmax":   {Rule: combine.RBCM, Temperature: 3},
		"belong to rule dgea":      {Rule: combine.GRBCM, Groups: 3},
		"npae finds its own":       {Rule: combine.NPAE, Weights: combine.One},
		"poe with entropy weights": {Rule: combine.PoE, Weights: combine.Entropy},
		"penalty is 2":             {Rule: combine.DGEA, Penalty: 2},
		`across is "poe"`:          {Rule: combine.DGEA, Across: combine.PoE},
	} {
		if _, err := o.Resolve(combine.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
