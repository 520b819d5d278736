package plainfit

import (
	"context"

	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Workers compute the experts' likelihoods, here or elsewhere.
type Workers interface {
	// Load hands over sets of rows, once for many steps of the optimiser.
	Load(ctx context.Context, sets []gp.Data) (Session, error)
}

// Session evaluates the sets of one [Workers.Load].
type Session interface {
	// Likelihoods returns [gp.NegLogLikelihood] for each set, in order. The
	// trainer does the summing, so who computed what cannot change the model.
	Likelihoods(ctx context.Context, p gp.Params) ([]gp.Likelihood, error)
	Close()
}

// ThisProcess returns workers that compute on this process's cores.
func ThisProcess() Workers { return thisProcess{} }

type thisProcess []gp.Data

func (thisProcess) Load(_ context.Context, sets []gp.Data) (Session, error) {
	return thisProcess(sets), nil
}

func (sets thisProcess) Likelihoods(ctx context.Context, p gp.Params) ([]gp.Likelihood, error) {
	parts := make([]gp.Likelihood, len(sets))
	return parts, parallel.Each(ctx, len(sets), func(i int) (err error) {
		parts[i], err = gp.NegLogLikelihood(p, sets[i])
		return err
	})
}

func (thisProcess) Close() {}
