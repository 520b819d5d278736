package remotefit

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/gp"
)

// failure is an error that every worker would give.
type failure struct{ error }

// worker is one daemon, as a session sees it.
type worker struct {
	conn *nats.Conn
	id   string
	sets []int32
	sent int // how many of sets it has been sent, or in a pass how many of the model's bytes
	load float64
}

// compute fills in the missing results of w's sets.
func (w *worker) compute(ctx context.Context, s *session, params gp.Params, results []gp.Likelihood) error {
	room := payload.Room(w.conn.MaxPayload())
	for ; w.sent < len(w.sets); w.sent++ {
		if err := w.send(ctx, s.id, w.sets[w.sent], s.sets[w.sets[w.sent]], room); err != nil {
			return err
		}
	}
	missing := slices.DeleteFunc(slices.Clone(w.sets), func(set int32) bool { return results[set].Gradient != nil })
	gradient := len(params.Lengths) + 2
	for sets := range slices.Chunk(missing, max(1, room/(8*gradient+64))) {
		r, err := w.call(ctx, request{Session: s.id, Evaluate: &evaluation{Params: params, Sets: sets}})
		if err != nil {
			return err
		}
		misshapen := func(l likelihood) bool { return len(l.Gradient) != gradient }
		if len(r.Likelihoods) != len(sets) || slices.ContainsFunc(r.Likelihoods, misshapen) {
			return errors.New("its likelihoods have the wrong shape; run the same release everywhere")
		}
		for i, l := range r.Likelihoods {
			results[sets[i]] = gp.Likelihood{Value: l.Value, Gradient: l.Gradient, Jitter: l.Jitter}
		}
	}
	return nil
}

func (w *worker) send(ctx context.Context, session string, set int32, data gp.Data, room int) error {
	next := chunk{Set: set, Inputs: len(data.X), Outputs: len(data.Y), Noises: len(data.Noise), Weights: len(data.Weights)}
	for values := range slices.Chunk(slices.Concat(data.X, data.Y, data.Noise, data.Weights), max(1, room/8)) {
		next.Values = values
		if _, err := w.call(ctx, request{Session: session, Load: &next}); err != nil {
			return err
		}
		next.Offset += len(values)
	}
	return nil
}

// call waits for a reply for as long as the host keeps saying that it is at work.
func (w *worker) call(ctx context.Context, req request) (r reply, err error) {
	data, err := req.encode()
	if err != nil {
		return r, err
	}
	inbox, err := w.conn.SubscribeSync(w.conn.NewInbox())
	if err != nil {
		return r, err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // fails only on a closed connection, which has dropped it
	if err := w.conn.PublishRequest(Subject(w.id), inbox.Subject, data); err != nil {
		return r, err
	}
	for data = nil; len(data) == 0; {
		if data, err = next(ctx, inbox); err != nil {
			return r, err
		}
	}
	err = safemsgpack.Unmarshal(data, &r)
	switch tooNew := req.Version.Check(r.Version); {
	case tooNew != nil:
		err = tooNew
	case r.Refusal != "":
		err = errors.New(r.Refusal)
	case r.Failure != "":
		err = failure{errors.New(r.Failure)}
	}
	return r, err
}

func next(ctx context.Context, inbox *nats.Subscription) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, silence)
	defer cancel()
	message, err := inbox.NextMsgWithContext(ctx)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, errors.New("it is gone")
	case errors.Is(err, context.DeadlineExceeded):
		return nil, fmt.Errorf("it has been silent for %v", silence)
	case err != nil:
		return nil, err
	}
	return message.Data, nil
}

func (w *worker) forget(session string) {
	req := request{Session: session, Close: true}
	if data, err := req.encode(); err == nil {
		_ = w.conn.PublishRequest(Subject(w.id), w.conn.NewInbox(), data) // or else the session expires
	}
}
