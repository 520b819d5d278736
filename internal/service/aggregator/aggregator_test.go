package aggregator_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func newSite(t *testing.T) *pipetest.Site {
	t.Parallel()
	return pipetest.NewSite(t, broker.Config{}, registry.Storage{})
}

// serving returns a site where two experts and an aggregator serve m as "m".
func serving(t *testing.T, m *pipetest.Model) *pipetest.Site {
	s := newSite(t)
	s.StartExpert(expert.Config{Shards: []int{0, 2, 4}})
	s.StartExpert(expert.Config{Shards: []int{1, 3, 5}})
	s.StartAggregator(aggregator.Config{})
	s.Serve("m", m)
	return s
}

func wantRefusal(t *testing.T, err error, code messages.Code, says string) {
	t.Helper()
	if refusal, ok := errors.AsType[*messages.Error](err); !ok || refusal == nil || refusal.Code != code || !strings.Contains(refusal.Message, says) {
		t.Errorf("got %v; want %s with %q", err, code, says)
	}
}

func everyRule() []combine.Options {
	var all []combine.Options
	for _, rule := range combine.Rules() {
		all = append(all, combine.Options{Rule: rule}, combine.Options{Rule: rule, Top: 3})
	}
	return append(all,
		combine.Options{},
		combine.Options{Rule: combine.GPoE, Space: combine.Observed, Weights: combine.SoftmaxWasserstein, Temperature: 7},
		combine.Options{Rule: combine.DGEA, Groups: 2, Penalty: 0.3, Across: combine.GRBCM},
	)
}

func TestEveryRuleAnswersAsInProcess(t *testing.T) {
	m := pipetest.Regressor(t, 1)
	s := serving(t, m)
	var queries []messages.Query
	for i, options := range everyRule() {
		queries = append(queries, pipetest.Query(uint64(i), 100))
		queries[i].Options = options
	}
	i := 0
	for whole, err := range s.Client.Stream(s.Ctx, "m", slices.Values(queries)) {
		pipetest.Must(t, err)
		query := queries[i]
		pipetest.Must(t, m.Check(query, whole))
		if dgea := query.Options.Rule == combine.DGEA; dgea != (whole.Epoch != nil) || dgea && *whole.Epoch != 0 {
			t.Errorf("rule %s gives epoch %v", whole.Rule, whole.Epoch)
		}

		query.Rows = query.Rows[37:38]
		alone, err := s.Client.Predict(s.Ctx, "m", query)
		pipetest.Must(t, err)
		if !pipetest.Near(alone.Mean, whole.Mean[37:38]) || !pipetest.Near(alone.Variance, whole.Variance[37:38]) {
			t.Errorf("%+v: a row's answer depends on its batch", query.Options)
		}
		i++
	}
	if i != len(queries) {
		t.Fatalf("%d results for %d queries", i, len(queries))
	}
}

func TestConcurrentQueriesKeepTheirRowsAndRules(t *testing.T) {
	m := pipetest.Regressor(t, 1)
	s := serving(t, m)
	rules := everyRule()
	var group sync.WaitGroup
	for i := range 12 * len(rules) {
		group.Go(func() {
			query := pipetest.Query(uint64(i), []int{1, 2, 5}[i%3])
			query.Options = rules[i%len(rules)]
			result, err := s.Client.Predict(s.Ctx, "m", query)
			if err == nil {
				err = m.Check(query, result)
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
}

func TestClassesComeWithLabelsAndProbabilities(t *testing.T) {
	m := pipetest.Classifier(t)
	s := serving(t, m)
	for _, rule := range []combine.Rule{combine.Local, combine.RBCM, combine.Barycenter} {
		query := pipetest.Query(1, 50)
		query.Options.Rule = rule
		result, err := s.Client.Predict(s.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
		if !slices.Equal(result.Classes, m.Head.Schema.Classes()) || result.Mean != nil {
			t.Fatalf("classes %q, mean %v", result.Classes, result.Mean)
		}
		for i, p := range result.Probability {
			if !pipetest.Near([]float64{p[0] + p[1] + p[2]}, []float64{1}) || p[slices.Index(result.Classes, result.Label[i])] != slices.Max(p) {
				t.Errorf("row %d: label %q for %v", i, result.Label[i], p)
			}
		}
	}
	query := pipetest.Query(1, 1)
	query.Options.Rule = combine.GRBCM
	_, err := s.Client.Predict(s.Ctx, "m", query)
	wantRefusal(t, err, messages.BadQuery, "does not apply to a classifier")
}

func TestColumnsAreMatchedByName(t *testing.T) {
	m := pipetest.Mixed(t)
	s := serving(t, m)
	query := messages.Query{Columns: []string{"Colour", "extra", "x1"}, Rows: [][]field.Value{
		{field.Text("red"), {}, field.Number(0.3)},
		{field.Text("blue"), field.Bool(true), field.Number(0.6)},
	}}
	result, err := s.Client.Predict(s.Ctx, "m", query)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, result))
	if len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "blue") {
		t.Errorf("warnings: %q", result.Warnings)
	}

	red := []field.Value{field.Number(0.3), field.Text("red")}
	for says, bad := range map[string]messages.Query{
		"row 2 has 1 values; model m takes 2": {Rows: [][]field.Value{red, red[:1]}},
		"the query names 3 columns":           {Rows: [][]field.Value{red}, Columns: query.Columns},
		`column "colour" is missing`:          {Rows: [][]field.Value{red}, Columns: []string{"x1", "hue"}},
		`row 1, column "x1": the value is`:    {Rows: [][]field.Value{{{}, red[1]}}},
		`unknown rule "best"`:                 {Rows: [][]field.Value{red}, Options: combine.Options{Rule: "best"}},
	} {
		_, err := s.Client.Predict(s.Ctx, "m", bad)
		wantRefusal(t, err, messages.BadQuery, says)
	}
}

func TestSmallPayloadSplitsTasksAndQueries(t *testing.T) {
	t.Parallel()
	m := pipetest.Regressor(t, 1)
	s := pipetest.NewSite(t, broker.Config{MaxPayload: 16 << 10}, registry.Storage{})
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	s.Serve("m", m)
	for _, rule := range []combine.Rule{combine.Local, combine.DGEA} {
		query := pipetest.Query(1, 2500)
		query.Options.Rule = rule
		result, err := s.Client.Predict(s.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}

	// This one fits in a message, but its result would not.
	result := ask(s, `{"rows":[`+strings.Repeat("[0,1],", 999)+`[0,1]]}`)
	wantRefusal(t, result.Error, messages.TooLarge, "split it")
	if again := ask(s, `{"rows":[`+strings.Repeat("[0,1],", result.Error.MaxRows-1)+`[0,1]]}`); again.Error != nil {
		t.Errorf("with max_rows rows: %v", again.Error)
	}
}

// ask sends a raw message to model "m".
func ask(s *pipetest.Site, message string) *messages.Result {
	s.T.Helper()
	reply, err := s.Conn.RequestWithContext(s.Ctx, messages.PredictSubject("m"), []byte(message))
	pipetest.Must(s.T, err)
	result, err := messages.DecodeResult(reply.Data)
	pipetest.Must(s.T, err)
	return result
}
