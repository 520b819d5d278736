package aggregator

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/service/aggregator/join"
	"github.com/gpstream/gpstream/pkg/messages"
)

// errSuperseded asks for a query to start again, on the version that now answers.
var errSuperseded = errors.New("the version was replaced before its shards answered")

// gathering does the I/O for the join of one wave. It numbers the wave's tasks from 0.
type gathering struct {
	aggregator *Aggregator
	version    *version
	plan       *engine.Plan
	route      *route
	wave       *wave
	call       *call
	join       *join.Join

	partials  []*engine.Partial // nil where missing
	lastReply []wire.Reply      // the last word on each task that is not answered
	reserved  bool
	lastHeard time.Time
	excused   bool // a slow link has been blamed for silence, since tasks were last sent
}

func (g *gathering) task(i int) *engine.Task { return g.plan.Tasks[g.wave.first+i] }

// complete fills in the partials, and how the wave ended. Under a deadline, other waves may make up for its failure.
func (g *gathering) complete(ctx context.Context, policy join.Policy) error {
	g.call, g.lastReply = g.aggregator.shards.open(g.wave.tasks), make([]wire.Reply, g.wave.tasks)
	defer g.call.close()
	defer g.release()
	outcome, err := g.run(ctx, policy)
	if err != nil {
		return err
	}
	for _, task := range outcome.Missing {
		g.wave.missing = append(g.wave.missing, g.wave.first+task)
	}
	if outcome.Outcome == join.Failed {
		g.wave.failure = g.explainFailure(outcome.Cause, policy)
		if policy.Deadline.IsZero() {
			return g.wave.failure
		}
	}
	return nil
}

func (g *gathering) run(ctx context.Context, policy join.Policy) (effects join.Effects, err error) {
	inTime := ctx // when only this ends, the join is about to
	if !policy.Deadline.IsZero() {
		var cancel context.CancelFunc
		inTime, cancel = context.WithDeadline(ctx, policy.Deadline)
		defer cancel()
	}
	_ = g.reserve(inTime) // before the join's clocks start
	g.join, effects = join.Open(time.Now(), g.wave.tasks, policy)
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for effects.Outcome == join.Waiting {
		if len(effects.Send) > 0 && g.reserve(inTime) == nil {
			if effects, err = g.send(effects); err != nil {
				return effects, err
			}
		}
		timer.Reset(time.Until(effects.WakeAt))
		select {
		case r := <-g.call.replies:
			effects = g.handleReply(r)
		case <-ctx.Done():
			return effects, ctx.Err()
		case <-timer.C:
			g.catchUp(inTime)
			effects = g.join.Advance(time.Now())
			if len(effects.Send) > 0 && g.isOutdated() {
				return effects, errSuperseded
			}
			g.aggregator.metrics.resent.Add(float64(len(effects.Send)))
		}
	}
	return effects, nil
}

// isOutdated reports that another plan would fare better: there is a newer version, or an expert has come that cannot read this one's tasks.
func (g *gathering) isOutdated() bool {
	return g.aggregator.models.current().superseded(g.version) || g.task(0).Bundled && g.version.bundles.Load() == nil
}

// catchUp takes in what has come, or is held up on the link, before silence counts. More copies would only slow the link further.
func (g *gathering) catchUp(ctx context.Context) {
	const silent, slow = time.Second, 100 * time.Millisecond
	if conn, began := g.aggregator.conn, time.Now(); began.Sub(g.lastHeard) > silent && conn.IsConnected() {
		ctx, cancel := context.WithTimeout(ctx, g.route.patience)
		defer cancel()
		if conn.FlushWithContext(ctx) == nil && time.Since(began) > slow && !g.excused {
			g.excused = true
			for i := range g.partials { // they may only just have reached their experts
				g.join.Add(time.Now(), i, join.Working)
			}
		}
	}
	for range len(g.call.replies) {
		g.handleReply(<-g.call.replies)
	}
}

// send encodes a task afresh each time, rather than hold the rows twice for the
// rare one that must go again.
func (g *gathering) send(effects join.Effects) (join.Effects, error) {
	g.lastHeard, g.excused = time.Now(), false
	for _, i := range effects.Send {
		task := g.task(i)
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
	g.lastHeard = time.Now()
	if said.Status == wire.Unable || said.Status == wire.Busy { // a model without experts must hold up no other
		g.release()
	}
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
	said, err := wire.DecodeReply(r.data, wire.TaskVersion(g.task(r.task)))
	if err == nil && said.Status == wire.Answered {
		err = g.plan.Check(g.wave.first+r.task, said.Partial)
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
		return messages.Errorf(code, "shard %d of model %s %s", g.plan.Shards(g.wave.first + task)[0], name, what)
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
