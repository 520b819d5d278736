package engine

import (
	"context"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Extras are what each expert gives besides its mean and its variance.
type Extras struct {
	Slopes bool   // as [gp.Posterior] has them
	Draws  int    // so many of the function, less its mean
	Seed   uint64 // of the draws
}

// referenceDraws is how many of a seed's first draws are always made. They show how alike the experts' draws are.
const referenceDraws = 64

func extrasFor(request prediction.Request) Extras {
	extras := Extras{Slopes: request.Gradient || request.SDGradient}
	if request.Samples > 0 {
		extras.Draws, extras.Seed = max(request.Samples, referenceDraws), request.Seed
	}
	return extras
}

// with returns the rule with extras, unless it or the model cannot give them.
func (r *rule) with(extras Extras) (rule, error) {
	what := "gradients"
	if !extras.Slopes {
		what = "draws"
	}
	switch {
	case extras == Extras{}:
	case extras.Draws < 0 || extras.Draws > prediction.MaxSamples:
		return rule{}, fmt.Errorf("%d draws are %w of %d", extras.Draws, prediction.ErrTooMuch, prediction.MaxSamples)
	case r.head.Classifier != nil:
		return rule{}, fmt.Errorf("a classifier gives no %s; leave them out", what)
	case !r.givesExtras || r.reply != eachExpert:
		return rule{}, fmt.Errorf("rule %s gives no %s; use rule %s", r.Rule, what, combine.Local)
	}
	extended := *r
	extended.extras = extras
	return extended, nil
}

// slopeValues is the length of the slopes in one expert's answer for one row.
func (r *rule) slopeValues() int {
	if !r.extras.Slopes {
		return 0
	}
	return 3 * r.head.Dims()
}

// question is what an expert is asked of some rows.
type question struct {
	Extras
	calibrate bool
}

// ask builds an expert if need be, and its draws, and returns its answer.
func (e *memberEvaluator) ask(ctx context.Context, p part, source expertSource, q question, x []float64) (gp.Posterior, error) {
	expert, err := cached(ctx, e.cache, e.key(p), source.build)
	if err != nil {
		return gp.Posterior{}, err
	}
	asked := gp.Question{Calibrate: q.calibrate, Smoothly: e.head.Smooth(), Slopes: q.Slopes}
	if q.Draws > 0 {
		drawn := part{kind: priorDraws, draws: q.Draws, seed: q.Seed}
		prior, err := cached(ctx, e.cache, e.key(drawn), func() (*gp.Prior, error) { return gp.NewPrior(e.head.Params, q.Seed, q.Draws) })
		if err != nil {
			return gp.Posterior{}, err
		}
		p.draws, p.seed = q.Draws, q.Seed
		asked.Draws, err = cached(ctx, e.cache, e.key(p), func() (*gp.Draws, error) { return source.condition(expert, prior) })
		if err != nil {
			return gp.Posterior{}, err
		}
		asked.Prior = prior
	}
	return expert.Answer(x, asked)
}
