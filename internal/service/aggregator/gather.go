package aggregator

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/service/aggregator/join"
	"github.com/gpstream/gpstream/pkg/messages"
)

// errSuperseded asks for a query to start again, on the version that now answers.
var errSuperseded = errors.New("the version was replaced before its shards answered")

// gathering does the I/O for the join of one query.
type gathering struct {
	aggregator *Aggregator
	version    *version
	plan       *engine.Plan
	call       *call
	join       *join.Join

	partials  []*engine.Partial // nil where missing
	lastReply []wire.Reply      // the last word on each task that is not answered
}

// gather returns a partial for every task of the plan, or, if the policy has a
// deadline, for those that met it, with the shards that did not.
func (a *Aggregator) gather(ctx context.Context, v *version, plan *engine.Plan, policy join.Policy) ([]*engine.Partial, []int, error) {
	g := &gathering{
		aggregator: a, version: v, plan: plan,
		call:      a.shards.open(len(plan.Tasks)),
		partials:  make([]*engine.Partial, len(plan.Tasks)),
		lastReply: make([]wire.Reply, len(plan.Tasks)),
	}
	defer g.call.close()
	outcome, err := g.run(ctx, policy)
	if err != nil {
		return nil, nil, err
	}
	if outcome.Outcome == join.Failed {
		return nil, nil, g.explainFailure(outcome.Cause, policy)
	}
	var missing []int
	for _, task := range outcome.Missing {
		missing = append(missing, plan.Tasks[task].Shard)
	}
	slices.Sort(missing)
	return g.partials, slices.Compact(missing), nil
}

func (g *gathering) run(ctx context.Context, policy join.Policy) (effects join.Effects, err error) {
	g.join, effects = join.Open(time.Now(), len(g.plan.Tasks), policy)
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for effects.Outcome == join.Waiting {
		if effects, err = g.send(effects); err != nil {
			return effects, err
		}
		timer.Reset(time.Until(effects.WakeAt))
		select {
		case r := <-g.call.replies:
			effects = g.handleReply(r)
		case <-ctx.Done():
			return effects, ctx.Err()
		case <-timer.C:
			// After a stall, what has come meanwhile counts before silence does.
			for range len(g.call.replies) {
				g.handleReply(<-g.call.replies)
			}
			effects = g.join.Advance(time.Now())
			if len(effects.Send) > 0 && g.aggregator.models.current().superseded(g.version) {
				return effects, errSuperseded
			}
			g.aggregator.metrics.resent.Add(float64(len(effects.Send)))
		}
	}
	return effects, nil
}

// send encodes a task afresh each time, rather than hold the rows twice for the
// rare one that must go again.
func (g *gathering) send(effects join.Effects) (join.Effects, error) {
	for _, i := range effects.Send {
		task := g.plan.Tasks[i]
		data, err := wire.EncodeTask(task)
		if err != nil {
			return effects, err
		}
		err = g.call.send(g.version.subjects[task.Shard], i, data)
		if errors.Is(err, nats.ErrMaxPayload) {
			return effects, messages.Errorf(messages.TooLarge, "a task for shard %d takes %d bytes; raise the broker's max_payload", task.Shard, len(data))
		}
		if err != nil {
			g.lastReply[i] = wire.Reply{Status: wire.Unable, Cause: "the broker is away"}
			effects.WakeAt = g.join.Add(time.Now(), i, join.Unserved).WakeAt
		}
	}
	return effects, nil
}

var signals = map[wire.Status]join.Signal{
	wire.Answered: join.Answered,
	wire.Working:  join.Working,
	wire.Busy:     join.Busy,
	wire.Unable:   join.Unserved,
	wire.Rejected: join.Rejected,
}

func (g *gathering) handleReply(r reply) join.Effects {
	if r.task < 0 || r.task >= len(g.partials) {
		return g.join.Add(time.Now(), r.task, join.Working) // which ignores it
	}
	said := g.read(r)
	effects := g.join.Add(time.Now(), r.task, signals[said.Status])
	if effects.Keep {
		g.partials[r.task] = said.Partial
	} else if said.Status != wire.Answered {
		g.lastReply[r.task] = said
	}
	return effects
}

func (g *gathering) read(r reply) wire.Reply {
	if len(r.data) == 0 {
		return wire.Reply{Status: wire.Unable}
	}
	said, err := wire.DecodeReply(r.data, wire.TaskVersion(g.plan.Tasks[r.task]))
	if err == nil && said.Status == wire.Answered {
		err = g.plan.Check(r.task, said.Partial)
	}
	if err != nil {
		return wire.Reply{Status: wire.Rejected, Cause: "its partial is unusable: " + err.Error()}
	}
	return said
}

// explainFailure says why a task went unanswered, and what to do about it.
func (g *gathering) explainFailure(task int, policy join.Policy) *messages.Error {
	name, last := g.version.ref.Model, g.lastReply[task]
	fail := func(code messages.Code, what string) *messages.Error {
		return messages.Errorf(code, "shard %d of model %s %s", g.plan.Tasks[task].Shard, name, what)
	}
	switch {
	case last.Cause != "":
		return fail(messages.Unavailable, "failed: "+last.Cause)
	case last.Status == wire.Busy:
		return fail(messages.Overloaded, "has a full queue; send the query again later, or start another expertd")
	case last.Status == wire.Unable:
		return fail(messages.Unavailable, "is not served; "+g.aggregator.models.current().whyUnserved(g.version.ref))
	case !policy.Deadline.IsZero() && !time.Now().Before(policy.Deadline):
		return fail(messages.Unavailable, "missed the deadline, as did any others; raise deadline_ms")
	}
	return fail(messages.Unavailable, "does not answer; see the log of its expertd")
}
