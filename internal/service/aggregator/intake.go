package aggregator

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/messages"
)

const (
	// places is how many of a model's durable queries are under way at once.
	places = 64

	// A query goes to another aggregator once it has gone unacknowledged for
	// ackWait. For those in hand, that time starts again every extendEvery.
	ackWait     = 5 * time.Second
	extendEvery = time.Second

	// maxDeliveries ends a query that seems to kill every aggregator that takes it.
	maxDeliveries = 20
)

// intake takes one model's queries from the durable queue. Each model has a
// consumer of its own, which all aggregators share, so a model that waits for
// its experts holds up no other.
type intake struct {
	aggregator *Aggregator
	model      string
	route      *route
	free       chan struct{} // holds a token for each free place
	answering  sync.WaitGroup

	mu        sync.Mutex
	held      map[string]*nats.Msg // by the query's place in the stream
	extending bool                 // extendAcks is due
}

func newIntake(a *Aggregator, model string) *intake {
	in := &intake{
		aggregator: a, model: model,
		route: newRoute("queue", a.config.Patience),
		free:  make(chan struct{}, places),
		held:  make(map[string]*nats.Msg),
	}
	in.release(places)
	return in
}

// run takes queries until taking ends, and answers them until running does.
func (in *intake) run(running, taking context.Context) {
	defer in.answering.Wait()

	var backoff retry.Backoff
	var throttled throttle.Log
	for {
		err := in.takeAll(running, taking, &backoff)
		if !backoff.Wait(taking) {
			return
		}
		if in.aggregator.conn.IsConnected() && !errors.Is(err, pull.ErrInterrupted) {
			throttled.Warn(in.aggregator.log, in.aggregator.registry.Explain("read "+messages.QueryStream, err), "cannot take queries for "+in.model+"; will try again")
		}
	}
}

// takeAll returns at the first fault.
func (in *intake) takeAll(running, taking context.Context, backoff *retry.Backoff) error {
	consumer, err := in.bind(taking)
	if err != nil {
		return err
	}
	puller, err := in.aggregator.registry.Link().NewPuller(consumer)
	if err != nil {
		return err
	}
	defer puller.Close()
	for {
		if err := in.fetch(running, taking, puller, consumer.CachedInfo().Created); err != nil {
			return err
		}
		backoff.Reset()
	}
}

func (in *intake) bind(ctx context.Context) (jetstream.Consumer, error) {
	return in.aggregator.registry.JetStream().CreateOrUpdateConsumer(ctx, messages.QueryStream, jetstream.ConsumerConfig{
		Durable:           in.model,
		FilterSubject:     messages.QuerySubject(in.model),
		AckPolicy:         jetstream.AckExplicitPolicy,
		AckWait:           ackWait,
		MaxAckPending:     -1,             // the aggregators' places bound it
		InactiveThreshold: 24 * time.Hour, // tidies up after a model; its queries stay
	})
}

// fetch asks for as many queries as there are free places and no more, since a
// query that sat in a buffer would run out of ackWait.
func (in *intake) fetch(running, taking context.Context, puller *pull.Puller, countedSince time.Time) error {
	select {
	case <-in.free:
	case <-taking.Done():
		return taking.Err()
	}
	asked := 1 + len(in.free)
	for range asked - 1 {
		<-in.free
	}
	defer func() { in.release(asked) }()

	d := delivery{countedSince: countedSince, asked: time.Now()}
	return puller.Pull(taking, asked, func(message *nats.Msg) error {
		asked--
		in.answering.Go(func() {
			q := newQuery(in.model, message.Data, in.route)
			q.freePlace = sync.OnceFunc(func() { in.release(1) })
			defer q.freePlace()
			in.process(running, message, q, d)
		})
		return nil
	})
}

func (in *intake) release(n int) {
	for range n {
		in.free <- struct{}{}
	}
}

func (in *intake) process(ctx context.Context, message *nats.Msg, q *query, d delivery) {
	about, err := message.Metadata()
	if err != nil {
		return // not from the stream
	}
	d.storedQuery, d.count = storedQuery{sequence: about.Sequence.Stream, time: about.Timestamp}, about.NumDelivered
	if !in.hold(d.place(), message) {
		return // a second delivery of a query that is still in hand
	}
	defer in.forget(d.place())

	// A lost acknowledgement costs a redelivery, and the result is not stored twice.
	if in.aggregator.answerAndStore(ctx, q, d) == nil {
		_ = message.Ack()
	} else {
		_ = message.Nak()
	}
}

func (in *intake) hold(place string, message *nats.Msg) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.held[place] != nil {
		return false
	}
	in.held[place] = message
	if !in.extending {
		in.extending = true
		time.AfterFunc(extendEvery, in.extendAcks)
	}
	return true
}

func (in *intake) forget(place string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	delete(in.held, place)
}

// extendAcks repeats for as long as there are queries in hand.
func (in *intake) extendAcks() {
	in.mu.Lock()
	held := slices.Collect(maps.Values(in.held))
	if in.extending = len(held) > 0; in.extending {
		time.AfterFunc(extendEvery, in.extendAcks)
	}
	in.mu.Unlock()
	for _, message := range held {
		_ = message.InProgress() // at worst it is delivered again
	}
}
