package client

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/messages"
)

// part is a run of a query's rows that fits in one message.
type part struct {
	id      string
	rows    int
	message []byte
	once    bool // its id comes from the caller's key
}

// cut encodes as many rows of q as one message can take, starting at first.
func (c *Client) cut(q messages.Query, id string, first, maxRows int) (part, error) {
	q = payload.After(q, first)
	rows := q.Rows
	q.ID = id
	return c.fit(id, min(len(rows), maxRows), func(n int) ([]byte, error) {
		q.Rows = rows[:n]
		return q.Encode(messages.Msgpack)
	})
}

// fit encodes n rows, or fewer if their message would be too long.
func (c *Client) fit(id string, n int, encode func(rows int) ([]byte, error)) (part, error) {
	for room := c.room(); ; {
		message, err := encode(n)
		switch {
		case err != nil:
			return part{}, err
		case len(message) <= room:
			return part{id: id, rows: n, message: message}, nil
		case room <= 0:
			return part{}, messages.Errorf(messages.Unavailable, "not yet connected to a NATS server")
		case n <= 1:
			return part{}, messages.Errorf(messages.TooLarge,
				"one row takes %d bytes and the broker carries %d; send only the model's inputs, or raise its max_payload", len(message), room)
		}
		n = max(1, int(0.98*float64(n)*float64(room)/float64(len(message))))
	}
}

// exchange sends a part and returns its result.
type exchange func(part) (*messages.Result, error)

// errSwapped says that the parts of a query met different versions of the model.
var errSwapped = errors.New("the model kept changing while the query was answered")

// answer gets one result for all the rows of q, from one version of the model.
func (c *Client) answer(q messages.Query, maxRows int, send exchange) (*messages.Result, error) {
	// Aggregators adopt a version a moment apart, so one swap can spoil a few tries.
	for range 10 {
		result, err := c.answerInParts(q, maxRows, send)
		if !errors.Is(err, errSwapped) {
			return result, err
		}
	}
	return nil, messages.Errorf(messages.Unavailable, "%v; send it again", errSwapped)
}

func (c *Client) answerInParts(q messages.Query, maxRows int, send exchange) (*messages.Result, error) {
	var whole *messages.Result
	for done := 0; whole == nil || done < len(q.Rows); {
		// Callers may reuse ids, so their own could fetch an earlier result.
		p, err := c.cut(q, rand.Text(), done, maxRows)
		if err != nil {
			return nil, fromRow(done, err)
		}
		result, err := send(p)
		if refusal, ok := errors.AsType[*messages.Error](err); ok && 0 < refusal.MaxRows && refusal.MaxRows < p.rows {
			maxRows = refusal.MaxRows
			continue
		}
		if err != nil {
			return nil, fromRow(done, err)
		}
		switch rows := prediction.Rows(prediction.Of(result)); {
		case rows != p.rows:
			return nil, fmt.Errorf("result %s has %d rows for a query of %d", p.id, rows, p.rows)
		case whole == nil:
			whole = result
		case whole.Version != result.Version:
			return nil, errSwapped
		default:
			extend(whole, result)
		}
		done += p.rows
	}
	whole.ID = cmp.Or(q.ID, whole.ID)
	return whole, nil
}

// fromRow says where the row numbers in an error about a later part start.
func fromRow(skipped int, err error) error {
	refusal, ok := errors.AsType[*messages.Error](err)
	if !ok || skipped == 0 {
		return err
	}
	return messages.Errorf(refusal.Code, "after the first %d rows, %s", skipped, refusal.Message)
}

func extend(whole, next *messages.Result) {
	p := prediction.Of(whole)
	prediction.Append(p, prediction.Of(next))
	prediction.Put(whole, p)
	whole.FarRows += next.FarRows
	whole.Epoch = next.Epoch
	if whole.Revision != nil && (next.Revision == nil || *next.Revision < *whole.Revision) {
		whole.Revision = next.Revision
	}
	whole.Degraded = whole.Degraded || next.Degraded
	whole.MissingShards = union(whole.MissingShards, next.MissingShards)
	whole.Warnings = union(whole.Warnings, next.Warnings)
}

func union[T cmp.Ordered](a, b []T) []T {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}
