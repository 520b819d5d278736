package ingest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/messages"
)

// A result has no interval. That of a model with a finish is two of its quantiles,
// which are asked for after the user's own. That of any other model is Gaussian,
// and is worked out here, so that aggregators which know no quantiles can serve it.

// queryWithInterval is [Job.query] for a caller that writes lower and upper.
func (j *Job) queryWithInterval(batch *table.Batch) messages.Query {
	q := j.query(batch)
	if j.asksInterval.Load() {
		ends := prediction.IntervalQuantiles(j.config.Request)
		q.Quantiles = slices.Concat(q.Quantiles, ends[:])
	}
	return q
}

// withInterval returns the prediction in a batch's result, with Lower and Upper.
// If a version with a finish has taken over from one without, it asks again.
func (j *Job) withInterval(ctx context.Context, batch *table.Batch, result *messages.Result) (*prediction.Prediction, error) {
	p, own := prediction.Of(result), len(j.config.Request.Quantiles)
	if len(p.Mean) == 0 {
		return p, nil
	}
	if len(p.Quantiles) > 0 && len(p.Quantiles[0]) == own+2 {
		p.Lower, p.Upper = make([]float64, len(p.Quantiles)), make([]float64, len(p.Quantiles))
		for i, row := range p.Quantiles {
			p.Lower[i], p.Upper[i], p.Quantiles[i] = row[own], row[own+1], row[:own]
		}
		return p, nil
	}
	gaussian, err := j.isGaussian(ctx, result.Version)
	if err != nil {
		return nil, err
	}
	if gaussian {
		prediction.SetGaussianQuantiles(p, prediction.Request{Level: j.config.Request.Level})
		return p, nil
	}
	j.asksInterval.Store(true)
	for again, err := range j.client.Stream(ctx, j.config.Model, slices.Values([]messages.Query{j.queryWithInterval(batch)})) {
		if err != nil {
			return nil, fmt.Errorf("asking version %s for its intervals: %w", result.Version, err)
		}
		if len(again.Quantiles) > 0 && len(again.Quantiles[0]) == own+2 {
			return j.withInterval(ctx, batch, again)
		}
	}
	return nil, errors.New("the aggregator left out the quantiles that were asked for")
}

// isGaussian reports whether a version is known to have no finish.
func (j *Job) isGaussian(ctx context.Context, version string) (bool, error) {
	if version != j.entry.Version && !j.asksInterval.Load() {
		entry, err := catalog.Lookup(ctx, j.js, j.config.Model)
		if err != nil {
			return false, err
		}
		j.entry = entry
	}
	return version == j.entry.Version && !j.entry.Finished, nil
}
