package aggregator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/support/workerpool"
	"github.com/gpstream/gpstream/pkg/messages"
)

// requestPatience leaves time to try a second replica, and is short enough
// that a caller gets the cause rather than its own time-out.
const requestPatience = 4 * time.Second

// requests answers gp.predict and gp.ready.
type requests struct {
	aggregator *Aggregator
	service    micro.Service
	unlisted   *route // for the names that have none of their own
	room       *room
	pool       *workerpool.Pool
}

func serveRequests(ctx context.Context, a *Aggregator, id string) (*requests, error) {
	service, err := natsconn.AddService(a.conn, natsconn.Aggregator, id, "Answers queries from a committee of Gaussian-process experts")
	if err != nil {
		return nil, err
	}
	r := &requests{
		aggregator: a, service: service, pool: workerpool.NewPool(),
		unlisted: newRequestRoute(), room: newRoom(),
	}
	names := slices.Compact(slices.Sorted(slices.Values(a.config.Models)))
	if len(names) == 0 {
		names = []string{"*"}
	}
	for _, name := range names {
		err = errors.Join(err,
			r.add(ctx, "predict", messages.PredictSubject(name), r.predict),
			r.add(ctx, "ready", messages.ReadySubject(name), r.ready))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("subscribe to requests: %w", err), service.Stop())
	}
	return r, nil
}

type handler func(ctx context.Context, model string, message []byte) *nats.Msg

func (r *requests) add(ctx context.Context, endpoint, subject string, handle handler) error {
	receive := func(request micro.Request) {
		replyTo, message := request.Reply(), request.Data()
		if !natsconn.SafeReply(replyTo) {
			return
		}
		model := request.Subject()[strings.LastIndexByte(request.Subject(), '.')+1:]
		weight := requestWeight(message)
		if !r.room.enter(model, weight) {
			r.reply(replyTo, r.refuse(model, message, errOverloaded()))
			return
		}
		r.pool.Go(func() {
			defer r.room.leave(model, weight)
			r.reply(replyTo, handle(ctx, model, message))
		})
	}
	return r.service.AddEndpoint(endpoint, micro.HandlerFunc(receive),
		micro.WithEndpointSubject(subject), micro.WithEndpointQueueGroup(wire.AggregatorGroup))
}

func (r *requests) reply(subject string, message *nats.Msg) {
	message.Subject = subject
	_ = r.aggregator.conn.PublishMsg(message) // without a broker there is no way to tell the caller
}

func (r *requests) predict(ctx context.Context, model string, message []byte) *nats.Msg {
	q := newQuery(model, message, r.routeOf(model))
	var ok bool
	if q.planned, ok = q.route.lineFor(message).approach(len(message), r.aggregator.config.MaxWait); !ok {
		return r.refuse(model, message, r.aggregator.errLongWait(model))
	}
	defer q.planned(0)
	result, err := r.aggregator.answer(ctx, q)
	if err != nil {
		result = q.failure(messages.Errorf(messages.Unavailable, "the aggregator is shutting down, or the caller has left; send the query again"))
	}
	return &nats.Msg{Data: r.aggregator.encodeResult(q, result)}
}

// Shortcut answers a request to gp.predict from this process, if the model is loaded here and there is room. Otherwise it returns nil.
func (a *Aggregator) Shortcut(ctx context.Context, subject string, message []byte) *nats.Msg {
	model, isQuery := strings.CutPrefix(subject, messages.PredictSubject(""))
	if !isQuery || a.models.current().active[model] == nil || !a.requests.room.enter(model, requestWeight(message)) {
		return nil
	}
	defer a.requests.room.leave(model, requestWeight(message))
	return a.requests.predict(ctx, model, message)
}

func (r *requests) routeOf(model string) *route {
	return cmp.Or(r.aggregator.models.current().routes[model], r.unlisted)
}

func (r *requests) refuse(model string, message []byte, refusal *messages.Error) *nats.Msg {
	// Refusing must be cheaper than sending, or the library's buffer fills and
	// drops requests in silence. So only the start is searched for an id.
	q := newQuery(model, message[:min(len(message), smallMessage)], r.unlisted)
	return &nats.Msg{Data: r.aggregator.encodeResult(q, q.failure(refusal))}
}

// ready answers in JSON, which suits a person with the nats CLI.
func (r *requests) ready(ctx context.Context, model string, _ []byte) *nats.Msg {
	var result messages.Result
	v, err := r.aggregator.borrow(ctx, model, time.Second)
	if err == nil {
		defer v.giveBack()
		result.Model, result.Version, result.Revision = model, v.ref.Version, v.latest()
		if unserved := r.aggregator.models.current().checkServed(v); unserved != nil {
			err = unserved
		}
	}
	if err = cmp.Or(r.aggregator.registry.Full(), err, r.aggregator.registry.Ready()); err != nil {
		result.Error = asRefusal(err)
	}
	message := nats.NewMsg("")
	message.Data, _ = result.Encode(messages.JSON) // text alone always encodes
	for _, queue := range []string{messages.QueryStream, messages.LearnStream} {
		if age, known := r.aggregator.registry.Age(queue); known {
			message.Header.Set(natsreq.AgeHeader(queue), age.String())
		}
	}
	return message
}

// close returns when every request in hand is answered. Any that the broker
// had already sent are answered Overloaded, which says to try again.
func (r *requests) close() {
	_ = r.service.Stop() // fails only on a closed connection
	if r.aggregator.conn.IsConnected() {
		_ = r.aggregator.conn.FlushTimeout(time.Second) // so that there are few of those
	}
	r.room.close()
}
