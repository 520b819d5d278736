package aggregator

import (
	"context"
	"errors"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
)

const (
	// windowRows is how many recent DGEA rows the next grouping is learnt from.
	windowRows = 2048
	// leastRows keeps a handful of queries from replacing what training learnt
	// with noise.
	leastRows = 64
)

// grouping returns the epoch's grouping if it is sound, and else the model's own.
func (v *version) grouping(epoch registry.Epoch) *model.Grouping {
	if g := epoch.Grouping; g != nil && g.Validate(v.head) == nil {
		return g
	}
	return v.head.Grouping
}

// regroupEvery learns DGEA's groups again, away from the path of any query. An
// epoch takes effect when it comes back from the registry, here as elsewhere.
func (a *Aggregator) regroupEvery(ctx context.Context) {
	ticker := time.NewTicker(a.config.RegroupEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		for name, v := range a.models.current().active {
			if err := a.regroup(ctx, v); err != nil && !errors.Is(err, registry.ErrEpochTaken) && ctx.Err() == nil {
				a.metrics.regroupFailures.WithLabelValues(name).Inc()
				a.log.Warn().Err(err).Str("model", name).Msg("cannot regroup; keeping the last grouping")
			}
		}
	}
}

func (a *Aggregator) regroup(ctx context.Context, v *version) error {
	added := v.window.Added()
	if added < leastRows || added == v.regroupedAt {
		return nil
	}
	v.regroupedAt = added
	from := a.models.epochs.Latest(v.ref)
	number := v.grouping(from).Epoch + 1
	next, err := engine.Regroup(v.head, v.window.Correlation(), number)
	if err != nil {
		return err
	}
	if err := a.models.epochs.Advance(ctx, v.ref, from, next); err != nil {
		v.regroupedAt = 0 // the rows are still news
		return err
	}
	a.log.Debug().Str("model", v.ref.Model).Uint64("epoch", number).Ints("groups", next.Labels).Msg("regrouped")
	return nil
}
