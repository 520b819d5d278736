package aggregator

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/service/aggregator/join"
	"github.com/gpstream/gpstream/pkg/messages"
)

// answer returns the result of q, which may be an error result. It fails only
// when ctx ends.
func (a *Aggregator) answer(ctx context.Context, q *query) (*messages.Result, error) {
	a.metrics.inHand.Inc()
	defer a.metrics.inHand.Dec()
	for {
		result, err := a.answerOnce(ctx, q)
		switch {
		case err == nil:
			return result, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case !errors.Is(err, errSuperseded):
			return q.failure(err), nil
		}
	}
}

// answerOnce uses one version of the model from start to finish.
func (a *Aggregator) answerOnce(ctx context.Context, q *query) (*messages.Result, error) {
	v, err := a.borrow(ctx, q.model, q.route.patience)
	if err != nil {
		return nil, err
	}
	defer v.giveBack()
	share := claim{route: q.route}
	defer share.release()
	work, err := a.admit(ctx, q, v, &share)
	if err != nil {
		return nil, err
	}
	q.planned(work.seconds)
	revision, err := q.revise(ctx, v, work, &share)
	if err != nil {
		return nil, err
	}
	partials, missing, err := a.gatherInLine(ctx, q, v, work)
	if err != nil {
		return nil, err
	}

	result := &messages.Result{
		ID: q.id, Model: q.model, Version: v.ref.Version, Rule: work.rule, Revision: revision,
		Degraded: len(missing) > 0, MissingShards: missing, Classes: v.head.Schema.Classes(),
	}
	var grouping *model.Grouping
	if work.plan.Grouped() {
		grouping = v.grouping(a.models.epochs.Latest(v.ref))
		result.Epoch = new(int(grouping.Epoch))
	}
	p, err := work.plan.Combine(partials, grouping)
	if err != nil {
		return nil, blameQuery(err)
	}
	if p.ExpertMeans != nil {
		v.window.Add(p)
	}
	p.Warnings, result.FarRows = work.warnings, p.Far
	if p.Far > 0 {
		p.Warnings = append(p.Warnings, prediction.FarWarning)
		a.metrics.farRows.WithLabelValues(q.model).Add(float64(p.Far))
	}
	prediction.Put(result, &p.Prediction)
	return result, nil
}

// gatherInLine refuses a request that would wait too long behind others.
func (a *Aggregator) gatherInLine(ctx context.Context, q *query, v *version, w *work) (partials []*engine.Partial, missing []int, err error) {
	policy := join.Policy{Patience: q.route.patience, Shed: q.route.shed}
	if w.deadline > 0 {
		policy.Deadline = q.taken.Add(w.deadline)
	}
	if q.route.shed {
		line := q.route.lineFor(q.message)
		// It was let in by a guess. Its plan is paid for now, so only a guess that was well out turns it away.
		if !line.join(time.Now(), w.seconds, a.config.MaxWait*3/2) {
			return nil, nil, a.errLongWait(q.model)
		}
		defer func() { line.leave(time.Now(), w.seconds, err == nil && missing == nil) }()
	}
	return a.gather(ctx, v, w.plan, q.route, policy)
}

// borrow returns the version that answers for a model, waiting while one loads.
// The caller must give it back.
func (a *Aggregator) borrow(ctx context.Context, name string, patience time.Duration) (*version, error) {
	v, state := a.models.borrow(name)
	if v != nil {
		return v, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for ; v == nil; v, state = a.models.borrow(name) {
		if state.published()[name] == nil {
			// The view may be a moment behind a model that was just published.
			if _, err := catalog.Lookup(ctx, a.registry.JetStream(), name); err != nil {
				return nil, err
			}
		}
		select {
		case <-state.replaced:
		case <-ctx.Done():
			return nil, messages.Errorf(messages.Unavailable, "model %s is not loaded; %s", name, cmp.Or(state.problem(name), "try again soon"))
		}
	}
	return v, nil
}
