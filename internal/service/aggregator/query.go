package aggregator

import (
	"crypto/rand"
	"errors"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/pkg/messages"
)

// query is a message on its way to a result.
type query struct {
	model    string // as the subject has it, which may be any text
	message  []byte
	encoding messages.Encoding
	route    *route
	taken    time.Time // the deadline counts from here
	id       string    // set beforehand, it stands in for a missing or unusable one
	decoded  bool

	freePlace func()             // lets the next query in, if this one has a place
	planned   func(work float64) // tells its line, if it has one
}

func newQuery(model string, message []byte, route *route) *query {
	return &query{model: model, message: message, encoding: messages.EncodingOf(message), route: route, taken: time.Now(), freePlace: func() {}, planned: func(float64) {}}
}

func (q *query) decode() (messages.Query, error) {
	decoded, err := messages.DecodeQuery(q.message)
	q.setID(decoded.ID)
	q.decoded = err == nil
	return decoded, err
}

func (q *query) setID(id string) {
	if messages.ValidName(id) {
		q.id = id
	} else if q.id == "" {
		q.id = rand.Text()
	}
}

// failure is the result for a query that may not have been decoded.
func (q *query) failure(err error) *messages.Result {
	if !q.decoded {
		q.setID(messages.QueryID(q.message))
	}
	return &messages.Result{ID: q.id, Error: asRefusal(err)}
}

func asRefusal(err error) *messages.Error {
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		return refusal
	}
	return &messages.Error{Code: messages.Unavailable, Message: err.Error()}
}

// blameQuery gives a code to an error that the query's own content caused.
func blameQuery(err error) *messages.Error {
	if errors.Is(err, engine.ErrTooCostly) {
		return &messages.Error{Code: messages.TooLarge, Message: err.Error()}
	}
	return &messages.Error{Code: messages.BadQuery, Message: err.Error()}
}

func errOverloaded() *messages.Error {
	return messages.Errorf(messages.Overloaded, "the aggregator has too many requests in hand; send it again later, or through the queue")
}

// errLongWait blames absent experts where it can, since then it is no use to send less.
func (a *Aggregator) errLongWait(name string) *messages.Error {
	state := a.models.current()
	if v := state.active[name]; v != nil {
		if err := state.checkServed(v); err != nil {
			return err
		}
	}
	return messages.Errorf(messages.Overloaded,
		"the request would wait over %v behind others; send it again later or through the queue, or start another expertd", a.config.MaxWait)
}

// encodeResult counts a result and encodes it. Whatever it holds, the message fits
// in the broker's payload.
func (a *Aggregator) encodeResult(q *query, result *messages.Result) []byte {
	message, err := result.Encode(q.encoding)
	switch room := payload.Room(a.conn.MaxPayload()); {
	case err != nil:
		result = q.failure(messages.Errorf(messages.BadQuery, "a prediction is not finite; check the rows for extreme values"))
	case len(message) > room && room > 0:
		refusal := messages.Errorf(messages.TooLarge, "the result takes %d bytes and the broker carries %d; send fewer rows", len(message), room)
		refusal.MaxRows = (len(result.Mean) + len(result.Label)) / 2
		result = q.failure(refusal)
	default:
		a.count(q, result)
		return message
	}
	a.count(q, result)
	message, _ = result.Encode(q.encoding) // text alone always encodes
	return message
}

func (a *Aggregator) count(q *query, result *messages.Result) {
	model := q.model
	if a.models.current().published()[model] == nil {
		model = "" // or senders could make labels without limit
	}
	a.metrics.observe(model, q.route.name, result, time.Since(q.taken))
	if result.Error != nil {
		a.log.Debug().Str("model", model).Str("id", result.ID).Err(result.Error).Msg("refused a query")
	}
}
