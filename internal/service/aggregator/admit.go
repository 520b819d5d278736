package aggregator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

// smallMessage is a size that is decoded without waiting for a turn, so that a
// request of a few rows never queues behind large ones.
const smallMessage = 2 << 10

// maxAskedInputs bounds rows × coded inputs once the stand-ins for unknown inputs are counted.
const maxAskedInputs = 8 << 20

// work is what is kept of a query once it is planned.
type work struct {
	plan        *engine.Plan
	seconds     float64 // nominal
	rule        combine.Rule
	deadline    time.Duration
	minRevision uint64
	warnings    []string
}

// noRoom says how many bytes a query must be able to claim.
type noRoom int64

func (n noRoom) Error() string { return fmt.Sprintf("no room for %d bytes", int64(n)) }

// admit plans q, once its route has room for it. A query that must wait does so
// as a bare message, and is decoded again.
func (a *Aggregator) admit(ctx context.Context, q *query, v *version, share *claim) (*work, error) {
	for {
		w, err := a.plan(q, v, share)
		needed, full := errors.AsType[noRoom](err)
		switch {
		case !full:
			return w, err
		case q.route.shed:
			return nil, errOverloaded()
		}
		if err := share.await(ctx, int64(needed)); err != nil {
			return nil, err
		}
	}
}

func (a *Aggregator) plan(q *query, v *version, share *claim) (*work, error) {
	if len(q.message) > smallMessage {
		a.decoding <- struct{}{}
		defer func() { <-a.decoding }()
	}
	decoded, err := q.decode()
	if err != nil {
		return nil, err
	}
	options, err := v.planner.Resolve(decoded.Options)
	if err != nil {
		return nil, blameQuery(err)
	}
	request := payload.Request(&decoded)
	planned, err := v.planner.MaxRows(options, request)
	if err != nil {
		return nil, blameQuery(err)
	}
	rows, room := len(decoded.Rows), payload.Room(a.conn.MaxPayload())
	if most := min(planned, payload.MaxRows(&v.head.Schema, request, q.encoding, room)); rows > most {
		return nil, &messages.Error{Code: messages.TooLarge, MaxRows: most, Message: fmt.Sprintf(
			"the query has %d rows; rule %s on model %s takes %d at once; split it", rows, options.Rule, q.model, most)}
	}
	if needed := v.planner.QueryBytes(rows, options, request); !share.try(needed) {
		return nil, noRoom(needed)
	}
	x, warnings, err := code(decoded, v)
	if err != nil {
		return nil, blameQuery(err)
	}
	noiseSD, err := v.head.Schema.SideValues(v.head.Schema.NoiseSD, decoded.Columns, decoded.Rows)
	if err != nil {
		return nil, blameQuery(err)
	}
	// A row with an input that the model does not know is asked many times over.
	if asked := v.planner.AskedRows(x); asked > rows {
		if most := min(planned, maxAskedInputs/v.head.Schema.Width()); asked > most {
			most = max(1, most/inputmap.StandIns)
			return nil, &messages.Error{Code: messages.TooLarge, MaxRows: most, Message: fmt.Sprintf(
				"the query has %d rows, with gaps or levels that training never saw; model %s takes %d such rows at once; split it", rows, q.model, most)}
		}
		if needed := v.planner.QueryBytes(asked, options, request); !share.try(needed) {
			return nil, noRoom(needed)
		}
	}
	plan, err := v.planner.PlanBundled(x, options, request, a.taskRoom(), v.bundles.Load())
	if err != nil {
		return nil, blameQuery(err)
	}
	plan.NoiseSD = noiseSD
	return &work{
		plan: plan, seconds: nominalSeconds(plan), rule: options.Rule, deadline: decoded.Deadline, minRevision: decoded.MinRevision, warnings: warnings,
	}, nil
}

// taskRoom is the bytes that the numbers of a task, or of a partial, may take.
func (a *Aggregator) taskRoom() int { return max(1, payload.Room(a.conn.MaxPayload())-wire.Envelope) }

// code turns the query's values into the model's inputs.
func code(query messages.Query, v *version) (x []float64, warnings []string, err error) {
	schema := &v.head.Schema
	coder, err := schema.Bind(query.Columns)
	if err != nil {
		return nil, nil, err
	}
	width := schema.Width()
	x = make([]float64, len(query.Rows)*width)
	for i, row := range query.Rows {
		switch {
		case query.Columns == nil && len(row) != len(schema.Inputs):
			return nil, nil, fmt.Errorf("row %d has %d values; model %s takes %d", i+1, len(row), v.ref.Model, len(schema.Inputs))
		case query.Columns != nil && len(row) != len(query.Columns):
			return nil, nil, fmt.Errorf("row %d has %d values; the query names %d columns", i+1, len(row), len(query.Columns))
		}
		if err := coder.Code(x[i*width:][:width], row); err != nil {
			return nil, nil, fmt.Errorf("row %d, %w", i+1, err)
		}
	}
	return x, coder.Warnings(), nil
}
