package client_test

import (
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

// 600 rows of 256 quantiles take more than the broker's 1 MiB, though their query is small.
func TestQueriesAreSplitByTheirQuantiles(t *testing.T) {
	t.Parallel()
	s, m := pipetest.NewSite(t, broker.Config{}, registry.Storage{}), pipetest.Regressor(t, 1)
	startDaemons(s)
	s.Serve("m", m)
	query := pipetest.Query(1, 600)
	for k := range 256 {
		query.Quantiles = append(query.Quantiles, float64(k+1)/257)
	}
	whole, err := s.Client.Predict(s.Ctx, "m", query)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, whole))
	for result, err := range s.Client.Stream(s.Ctx, "m", slices.Values([]messages.Query{query})) {
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}
	if receipts, err := s.Client.Submit(s.Ctx, "m", query); err != nil || len(receipts) != 2 {
		t.Errorf("got receipts %+v, %v; want two", receipts, err)
	}

	// A client that does not split is told how to.
	for _, encoding := range []messages.Encoding{messages.Msgpack, messages.JSON} {
		ask := func(q messages.Query) *messages.Result {
			message, err := q.Encode(encoding)
			pipetest.Must(t, err)
			reply, err := s.Conn.RequestWithContext(s.Ctx, "gp.predict.m", message)
			pipetest.Must(t, err)
			result, err := messages.DecodeResult(reply.Data)
			pipetest.Must(t, err)
			return result
		}
		refusal := ask(query).Error
		if refusal == nil || refusal.Code != messages.TooLarge || refusal.MaxRows < 100 {
			t.Fatalf("got %+v, want too_large with max_rows", refusal)
		}
		part := query
		part.Rows = query.Rows[:refusal.MaxRows]
		pipetest.Must(t, m.Check(part, ask(part)))
	}
}
