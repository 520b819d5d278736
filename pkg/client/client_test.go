package client_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func wantCode(t *testing.T, err error, code messages.Code) {
	t.Helper()
	if refusal, ok := errors.AsType[*messages.Error](err); !ok || refusal.Code != code {
		t.Errorf("got %v, want %s", err, code)
	}
}

func startDaemons(s *pipetest.Site) {
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
}

func TestWithoutDaemons(t *testing.T) {
	t.Parallel()
	s, m := pipetest.NewSite(t, broker.Config{}, registry.Storage{}), pipetest.Mixed(t)
	s.Publish("m", m)
	got, err := s.Client.Describe(s.Ctx, "m")
	want := &client.Model{Name: "m", Version: m.Head.Version, Target: "y", Inputs: []client.Column{
		{Name: "x1", Kind: client.Numeric}, {Name: "colour", Kind: client.Categorical, Levels: []string{"red", "green"}},
	}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	query := pipetest.Query(1, 1)
	_, err = s.Client.Predict(s.Ctx, "m", query)
	wantCode(t, err, messages.Unavailable)
	_, unready := s.Client.Ready(s.Ctx, "m")
	wantCode(t, unready, messages.Unavailable)

	for _, name := range []string{"other", "m.>", "*", ""} {
		_, err = s.Client.Predict(s.Ctx, name, query)
		wantCode(t, err, messages.UnknownModel)
		_, err = s.Client.Submit(s.Ctx, name, query)
		wantCode(t, err, messages.UnknownModel)
	}
	_, err = s.Client.Result(s.Ctx, "m", ">")
	wantCode(t, err, messages.BadQuery)
	query.ID = "a.b"
	_, err = s.Client.Submit(s.Ctx, "m", query)
	wantCode(t, err, messages.BadQuery)
}

func TestLargeQueriesAreSplit(t *testing.T) {
	t.Parallel()
	s, m := pipetest.NewSite(t, broker.Config{}, registry.Storage{}), pipetest.Regressor(t, 1)
	startDaemons(s)
	s.Serve("m", m)
	long, wide := pipetest.Query(1, messages.MaxRows+1), pipetest.Query(2, 50)
	wide.Columns = []string{"x1", "x2", "note"}
	for i := range wide.Rows {
		wide.Rows[i] = append(wide.Rows[i], field.Text(strings.Repeat("x", 1000*i)))
	}
	for _, query := range []messages.Query{long, wide} {
		whole, err := s.Client.Predict(s.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, whole))

		receipts, err := s.Client.Submit(s.Ctx, "m", query)
		pipetest.Must(t, err)
		var means []float64
		for _, receipt := range receipts {
			result, err := s.Client.Result(s.Ctx, "m", receipt.ID)
			if err != nil || len(result.Mean) != receipt.Rows {
				t.Fatalf("receipt %+v: %v", receipt, err)
			}
			means = append(means, result.Mean...)
		}
		if len(receipts) < 2 || receipts[0].ID != query.ID || !pipetest.Near(means, whole.Mean) {
			t.Errorf("the receipts %+v do not add up to the query", receipts)
		}
	}

	long.Rows[messages.MaxRows] = field.Numbers(1)
	if _, err := s.Client.Predict(s.Ctx, "m", long); err == nil || !strings.Contains(err.Error(), "after the first 10000 rows, row 1 has") {
		t.Errorf("got %v", err)
	}
	wide.Rows[0][2] = field.Text(strings.Repeat("x", 2<<20))
	_, err := s.Client.Predict(s.Ctx, "m", wide)
	wantCode(t, err, messages.TooLarge)
}

func TestStreamPacesItselfAndKeepsOrder(t *testing.T) {
	t.Parallel()
	s, m := pipetest.NewSite(t, broker.Config{}, registry.Storage{QueueLength: 8}), pipetest.Regressor(t, 1)
	s.Publish("m", m)
	var queries []messages.Query
	for i := range 100 {
		queries = append(queries, pipetest.Query(uint64(i), i%7)) // some are empty
		queries[i].ID = "reused"
	}
	queries[50].Rows[0] = field.Numbers(1)
	for range 8 {
		_, err := s.Client.Submit(s.Ctx, "m", queries[1])
		pipetest.Must(t, err)
	}
	_, err := s.Client.Submit(s.Ctx, "m", queries[1])
	wantCode(t, err, messages.Overloaded)

	i := 0
	for result, err := range s.Client.Stream(s.Ctx, "m", slices.Values(queries)) {
		switch {
		case i == 0:
			startDaemons(s)
		case i == 50:
			wantCode(t, err, messages.BadQuery)
		case err != nil:
			t.Fatal(err)
		case len(queries[i].Rows) > 0:
			pipetest.Must(t, m.Check(queries[i], result))
		}
		i++
	}
	if stored := s.StoredResults(); i != len(queries) || len(stored["reused"]) != 8 {
		t.Errorf("%d results, and %d for the 8 queries that shared an id", i, len(stored["reused"]))
	}
}

func TestStreamEndsWithItsContext(t *testing.T) {
	t.Parallel()
	s := pipetest.NewSite(t, broker.Config{}, registry.Storage{})
	s.Publish("m", pipetest.Regressor(t, 1))
	ctx, cancel := context.WithCancel(s.Ctx)
	defer cancel()
	endless := func(yield func(messages.Query) bool) {
		for yield(pipetest.Query(1, 1)) {
			cancel()
		}
	}
	var errs []error
	for _, err := range s.Client.Stream(ctx, "m", endless) {
		errs = append(errs, err)
	}
	if len(errs) != 1 || !errors.Is(errs[0], context.Canceled) {
		t.Errorf("got %v", errs)
	}
}
