package aggregator_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestGradientsAndDrawsComeThroughThePipelineAsInProcess(t *testing.T) {
	s, m := newSite(t), pipetest.Regressor(t, 1)
	s.StartExpert(expert.Config{Shards: []int{0, 1, 2}})
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	s.Serve("m", m)
	query := pipetest.Query(1, 2500) // more than one result can hold, and more than one wave of tasks
	query.With, query.Samples, query.Seed = []string{"gradient", "sd-gradient"}, 100, 5
	result, err := s.Client.Predict(s.Ctx, "m", query)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, result))

	refusal := func(q messages.Query, encoding messages.Encoding) error {
		message, err := q.Encode(encoding)
		pipetest.Must(t, err)
		reply, err := s.Conn.RequestWithContext(s.Ctx, messages.PredictSubject("m"), message)
		pipetest.Must(t, err)
		result, err := messages.DecodeResult(reply.Data)
		pipetest.Must(t, err)
		return fmt.Errorf("%w", result.Error)
	}
	if tooLarge, _ := errors.AsType[*messages.Error](refusal(query, messages.JSON)); tooLarge.Code != messages.TooLarge || tooLarge.MaxRows < 300 {
		t.Errorf("in one message it gave %+v", tooLarge)
	}
	query.Options.Rule = combine.RBCM
	wantRefusal(t, refusal(query, messages.Msgpack), messages.BadQuery, "rule rbcm gives no gradients")
}

func TestChancesAndObservedDrawsComeThroughThePipelineAsInProcess(t *testing.T) {
	s := newSite(t)
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	for name, m := range map[string]*pipetest.Model{"finished": pipetest.Regressor(t, 1), "gaussian": pipetest.Unfinished(t)} {
		s.Serve(name, m)
		query := pipetest.Query(1, 1500) // more than one result can hold
		query.Options.Rule, query.Above, query.Samples, query.Observed, query.RowOffset = combine.Local, []float64{-0.5, 1}, 100, true, 7
		result, err := s.Client.Predict(s.Ctx, name, query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}
	s.Serve("classes", pipetest.Classifier(t))
	for _, c := range []struct{ model, fields, want string }{
		{"classes", `"above": [1]`, "this model gives classes"},
		{"finished", `"above": []`, `"above" is empty`},
		{"finished", `"above": [NaN]`, "above"},
		{"finished", `"above": [1e999]`, ""},
		{"finished", `"observed": true`, "give a number of samples"},
		{"finished", `"observed": 1, "samples": 2`, "true or false"},
		{"finished", `"row_offset": -1`, "row_offset"},
	} {
		reply, err := s.Conn.RequestWithContext(s.Ctx, messages.PredictSubject(c.model), []byte(`{"rows": [[0.1, 0.2]], `+c.fields+`}`))
		pipetest.Must(t, err)
		result, err := messages.DecodeResult(reply.Data)
		pipetest.Must(t, err)
		wantRefusal(t, fmt.Errorf("%w", result.Error), messages.BadQuery, c.want)
	}
}
