package expert

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
)

// receive queues a task, or turns it away. It blocks for a moment at most.
func (v *version) receive(shard int, message *nats.Msg) {
	e := v.expert
	if _, _, err := wire.ParsePartialSubject(message.Reply); err != nil {
		return // an expert publishes to aggregators only, whoever asks
	}
	task, err := wire.DecodeTask(message.Data)
	if errors.Is(err, wire.ErrTooNew) { // a newer replica may take it
		e.reply(message.Reply, wire.Reply{Status: wire.Unable, Cause: err.Error()})
		return
	}
	if err == nil && task.Shard != shard {
		err = fmt.Errorf("a task for shard %d came to shard %d", task.Shard, shard)
	}
	if err != nil {
		e.reply(message.Reply, wire.Reply{Status: wire.Rejected, Cause: err.Error()})
		return
	}
	if err := v.grow(task); err != nil {
		e.reply(message.Reply, wire.Reply{Status: wire.Unable, Cause: err.Error()})
		return
	}
	size := v.evaluator.Size(task)
	j := job{task: task, replyTo: message.Reply, bytes: len(message.Data), asks: size.Asks, working: size.Working}
	if !e.queue.add(v.evaluator, j) {
		e.reply(message.Reply, wire.Reply{Status: wire.Busy})
	}
}

func replyFor(outcome engine.Outcome) wire.Reply {
	if outcome.Err == nil {
		return wire.Reply{Status: wire.Answered, Partial: outcome.Partial}
	}
	if _, passing := errors.AsType[fetchError](outcome.Err); passing || errors.Is(outcome.Err, context.Canceled) {
		return wire.Reply{Status: wire.Unable, Cause: outcome.Err.Error()}
	}
	return wire.Reply{Status: wire.Rejected, Cause: outcome.Err.Error()}
}

func (e *Expert) reply(subject string, reply wire.Reply) {
	reply.Version = wire.LatestTask
	data, err := reply.Encode()
	if err == nil {
		err = e.conn.Publish(subject, data)
	}
	if errors.Is(err, nats.ErrMaxPayload) && reply.Status == wire.Answered {
		// Tasks are cut to fit, so the servers of this cluster must differ.
		e.reply(subject, wire.Reply{Status: wire.Rejected, Cause: "the partial is too large; give every server the same max_payload"})
		return
	}
	// After any other failure the aggregator hears nothing, and asks again.
	e.metrics.tasks.WithLabelValues(string(reply.Status)).Inc()
}
