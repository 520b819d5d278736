package trainer_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// site serves Regressor(1) as m, which learns, with no trainer yet.
type site struct {
	*pipetest.Site
	expert, aggregator pipetest.Daemon
}

func newSite(t *testing.T, window int) site {
	t.Parallel()
	s := site{Site: pipetest.NewSite(t, broker.Config{}, registry.Storage{})}
	s.expert, s.aggregator = s.StartExpert(expert.Config{}), s.StartAggregator(aggregator.Config{})
	s.ServeLearning("m", pipetest.Regressor(t, 1), window)
	return s
}

func (s site) predict(query messages.Query, revision uint64) *messages.Result {
	s.T.Helper()
	query.MinRevision = revision
	result, err := s.Client.Predict(s.Ctx, "m", query)
	pipetest.Must(s.T, err)
	if result.Revision == nil || *result.Revision < revision {
		s.T.Fatalf("asked for revision %d, and got %+v", revision, result)
	}
	return result
}

func hasCode(err error, code messages.Code, text string) bool {
	refusal, ok := errors.AsType[*messages.Error](err)
	return ok && refusal.Code == code && strings.Contains(refusal.Message, text)
}

func TestAQueryWithARevisionSeesTheRowJustSent(t *testing.T) {
	s := newSite(t, 0)
	for i := range 20 {
		row := [][]field.Value{field.Numbers(3+3*float64(i), 0.5)} // far from all the others
		revision := s.Learn("m", messages.Examples{Rows: row, Targets: field.Numbers(2.5)})
		if got := s.predict(messages.Query{Rows: row}, revision); revision != uint64(i+1) || math.Abs(got.Mean[0]-2.5) > 0.1 {
			t.Fatalf("row %d gave revision %d, and then %+v", i+1, revision, got)
		}
	}
	early := pipetest.Query(1, 1)
	early.MinRevision, early.Deadline = 21, 1e7
	if _, err := s.Client.Predict(s.Ctx, "m", early); !hasCode(err, messages.Unavailable, "revision 20") {
		t.Errorf("a revision to come gave %v", err)
	}
	early.ID, early.Deadline = "queued", 0
	_, err := s.Client.Submit(s.Ctx, "m", early)
	pipetest.Must(t, err)
	if _, err := s.Client.Result(s.Ctx, "m", early.ID); !hasCode(err, messages.Unavailable, "revision 20") {
		t.Errorf("in the queue it gave %v", err)
	}
}

func TestReplicasAndFreshDaemonsAgreeAtOneRevision(t *testing.T) {
	s := newSite(t, 0)
	var revision uint64
	for i, rows := range []int{1, 40, 2000, 3} {
		revision = s.Learn("m", pipetest.Examples(uint64(i), rows, 0.3))
		s.predict(pipetest.Query(1, 100), revision) // so that these daemons have grown step by step
	}
	answers := func() (all []float64) {
		for _, rule := range combine.Rules() {
			query := pipetest.Query(2, 20)
			query.Options.Rule = rule
			result := s.predict(query, revision)
			all = slices.Concat(all, result.Mean, result.Variance)
		}
		return all
	}
	want := answers()
	s.StartExpert(expert.Config{Replicas: 2})
	s.StartAggregator(aggregator.Config{})
	ref := s.AwaitView("the replica", func(v *registry.View) bool { return len(v.Experts) == 2 && len(v.Aggregators) == 2 }).Wanted()[0]
	s.AwaitView("its shards", func(v *registry.View) bool { return len(slices.Concat(v.Servers(ref)...)) == 2*ref.Shards })
	mixed := answers()
	s.expert.Stop()
	s.aggregator.Stop()
	if !slices.Equal(mixed, want) || !slices.Equal(answers(), want) {
		t.Error("the answers differ")
	}
}

func TestBadExamplesGetAnErrorAndChangeNothing(t *testing.T) {
	s := newSite(t, 0)
	s.Serve("fixed", pipetest.Regressor(t, 1))
	s.ServeLearning("classes", pipetest.Classifier(t), 0)
	const good = `"rows": [[0.1, 0.2]], "targets": [1]`
	for i, c := range []struct {
		model, fields string
		code          messages.Code
		says          string
	}{
		{"m", `"rows": [[0.1, 0.2], [0.3]], "targets": [1, 1]`, messages.BadQuery, "row 2 has 1 values"},
		{"m", `"rows": [[0.1, 0.2], [0.3, 0.4]], "targets": [1, null]`, messages.BadQuery, "row 2: the target is missing"},
		{"m", `"rows": [[0.1, 0.2]], "targets": [1e999]`, messages.BadQuery, "+Inf"},
		{"m", `"rows": [[0.1, 0.2]], "targets": ["1"]`, messages.BadQuery, "give a finite number"},
		{"m", `"rows": [[0.1, 0.2]], "targets": [101]`, messages.BadQuery, "bounds"},
		{"m", `"rows": [[0.1, 0.2]]`, messages.BadQuery, "1 rows and 0 targets"},
		{"m", good + `, "rule": "poe"`, messages.BadQuery, "unknown field"},
		{"m", good + `, "columns": ["x1", "x3"]`, messages.BadQuery, `"x2" is missing`},
		{"classes", `"rows": [[0.1, 0.2], [0.1, 0.2]], "targets": ["hög", "other"]`, messages.BadQuery, `row 2: "other" is not one of the classes`},
		{"fixed", good, messages.BadQuery, "does not learn"},
		{"absent", good, messages.UnknownModel, "no model"},
	} {
		id := fmt.Sprint("b", i)
		pipetest.Must(t, s.Conn.Publish(messages.LearnSubject(c.model), fmt.Appendf(nil, `{"id": %q, %s}`, id, c.fields)))
		if _, err := s.Client.Result(s.Ctx, c.model, id); !hasCode(err, c.code, c.says) {
			t.Errorf("%s: got %v, want %s", c.fields, err, c.says)
		}
	}
	if _, err := s.Client.Learn(s.Ctx, "m", pipetest.Examples(1, messages.MaxRows+1, 0)); !hasCode(err, messages.TooLarge, "split") {
		t.Errorf("too many rows gave %v", err)
	}
	if _, err := s.Client.Predict(s.Ctx, "fixed", messages.Query{Rows: pipetest.Query(1, 1).Rows, MinRevision: 1}); !hasCode(err, messages.BadQuery, "does not learn") {
		t.Errorf("a revision of a fixed model gave %v", err)
	}
	if m, classes := s.Learning("m"), s.Learning("classes"); m.Revision != 0 || classes.Revision != 0 {
		t.Errorf("the names are at %+v and %+v", m, classes)
	}
}

func TestAClassifierLearns(t *testing.T) {
	s := newSite(t, 0)
	s.ServeLearning("classes", pipetest.Classifier(t), 0)
	s.StartTrainer(trainer.Config{})
	examples := pipetest.Examples(1, 200, 0)
	for i, row := range examples.Rows { // a region of their own
		row[0], examples.Targets[i] = field.Number(row[0].Float()+5), field.Text("hög")
	}
	check := func(revision uint64) {
		result, err := s.Client.Predict(s.Ctx, "classes", messages.Query{Rows: [][]field.Value{field.Numbers(5.5, 0.5)}, MinRevision: revision})
		if err != nil || result.Probability[0][2] < 0.9 {
			t.Errorf("got %+v, %v", result, err)
		}
	}
	check(s.Learn("classes", examples))
	s.AwaitView("a version with the rows", func(v *registry.View) bool {
		return v.Models["classes"].Learning.Base.Revision == 200 && v.Answering("classes")[0].Release == v.Models["classes"].Release
	})
	check(200)
	if l := s.Learning("classes"); l.Accuracy == nil || *l.Accuracy > 0.9 || l.RMSE != nil {
		t.Errorf("the rows were not scored before they were learnt: %+v", l)
	}
}

func TestAMessageSentTwiceIsLearntOnce(t *testing.T) {
	s := newSite(t, 0)
	js := s.Registry.JetStream()
	send := func(id string, target int) {
		_, err := js.Publish(s.Ctx, messages.LearnSubject("m"), fmt.Appendf(nil, `{"id": "b", "rows": [[0.1, 0.2]], "targets": [%d]}`, target), jetstream.WithMsgID(id))
		pipetest.Must(t, err)
		s.Learn("m", pipetest.Examples(1, 1, 0))
	}
	send("first", 1)
	// As after the broker has forgotten the id, and has started the sequences again too.
	s.aggregator.Stop()
	pipetest.Must(t, js.DeleteStream(s.Ctx, messages.LearnStream))
	pipetest.Must(t, s.Registry.SetUpLearning(s.Ctx))
	s.StartAggregator(aggregator.Config{})
	send("first", 1)
	send("second", 1) // the same text, but meant anew
	if got := s.Learning("m").Revision; got != 2+3 {
		t.Errorf("the revision is %d", got)
	}
}

func TestTheNextAggregatorFinishesAnEntryThatHasNoResults(t *testing.T) {
	s := newSite(t, 0)
	s.aggregator.Stop()
	js := s.Registry.JetStream()
	for _, id := range []string{"learnt", "waiting"} {
		_, err := js.Publish(s.Ctx, messages.LearnSubject("m"), fmt.Appendf(nil, `{"id": %q, "rows": [[0.1, 0.2]], "targets": [1]}`, id))
		pipetest.Must(t, err)
	}
	queue, err := js.Stream(s.Ctx, messages.LearnStream)
	pipetest.Must(t, err)
	first, err := queue.GetMsg(s.Ctx, 1)
	pipetest.Must(t, err)
	entry := s.AwaitView("the model", func(*registry.View) bool { return true }).Models["m"]
	_, err = s.Registry.Log("m").Append(s.Ctx, rowlog.Mark{}, rowlog.Entry{
		Mark:     rowlog.Mark{Revision: 1, Lineage: entry.Learning.Base.Lineage},
		Labelled: labelled.FromCoded(&entry.Schema, []float64{0.1, 0.2}, []float64{1}),
		Ledger: rowlog.Ledger{QueueSequence: 1, QueueTime: first.Time, Receipts: []rowlog.Receipt{
			{Key: fmt.Sprintf("lq1-%x", first.Time.UnixNano()), Rows: 1, Revision: 1},
		}},
	})
	pipetest.Must(t, err)
	s.StartAggregator(aggregator.Config{})
	for i, id := range []string{"learnt", "waiting"} {
		if result, err := s.Client.Result(s.Ctx, "m", id); err != nil || result.Learnt != 1 || *result.Revision != uint64(i+1) {
			t.Errorf("%s: got %+v, %v", id, result, err)
		}
	}
}

func TestAFullLogPushesBackAndLosesNothing(t *testing.T) {
	t.Parallel()
	s := site{Site: pipetest.NewSite(t, broker.Config{MaxPayload: 16 << 10}, registry.Storage{LogBytes: 100 << 10})}
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	s.ServeLearning("m", pipetest.Regressor(t, 1), 0)
	var accepted []messages.Examples
	send := func() error {
		examples := pipetest.Examples(uint64(len(accepted)), 400, 0)
		data, _ := examples.Encode(messages.Msgpack)
		_, err := s.Registry.JetStream().PublishMsg(s.Ctx, &nats.Msg{Subject: messages.LearnSubject("m"), Data: data})
		if err == nil {
			accepted = append(accepted, examples)
		}
		return err
	}
	s.Eventually(func() error { // until both the log and the queue are full
		if err := send(); err == nil || s.Learning("m").Revision < 3000 {
			return errors.New("there is room")
		}
		return nil
	})
	if l := s.Learning("m"); l.Waiting == 0 || l.LagSeconds == 0 || l.Trainer {
		t.Errorf("the status is %+v", l)
	}
	s.StartTrainer(trainer.Config{})
	s.predictOnceLearnt(uint64(400 * len(accepted)))
	if !slices.Equal(s.PulledTargets("m")[480:], pipetest.Targets(accepted...)) {
		t.Error("the model does not have the accepted rows, in order")
	}
}

func (s site) predictOnceLearnt(revision uint64) {
	s.Eventually(func() error {
		_, err := s.Client.Predict(s.Ctx, "m", messages.Query{Rows: pipetest.Query(1, 1).Rows, MinRevision: revision})
		return err
	})
}

func TestTheNextVersionLearnsANewLevel(t *testing.T) {
	t.Parallel()
	s := site{Site: pipetest.NewSite(t, broker.Config{}, registry.Storage{})}
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	m, sales := pipetest.Based(t), pipetest.Sales(2, 200)
	s.ServeLearning("m", m, 0)
	s.StartTrainer(trainer.Config{})
	more := messages.Examples{Rows: m.Head.Schema.Decode(sales.X)}
	for i, row := range more.Rows { // green sells as it did, and what was red is blue and sells twice as well
		if sales.X[4*i+1] == 1 {
			row[1], sales.Y[i] = field.Text("blue"), 2*sales.Y[i]
		}
	}
	more.Targets = field.Numbers(sales.Y...)
	revision := s.Learn("m", more)
	s.Eventually(func() error {
		at := func(colour string) []field.Value {
			return []field.Value{field.Number(0.5), field.Text(colour), more.Rows[0][2]}
		}
		means := s.predict(messages.Query{Rows: [][]field.Value{at("blue"), at("red")}}, revision).Mean
		if math.Abs(means[0]/means[1]-2) > 0.15 {
			return fmt.Errorf("blue and red have %v", means)
		}
		return nil
	})
}

func TestAWindowRecoversFromAChangeThatTheLiveCoverageShows(t *testing.T) {
	const window = 600
	s := newSite(t, window)
	s.StartTrainer(trainer.Config{})
	s.StartTrainer(trainer.Config{})
	var sent []messages.Examples
	// It lets the trainer keep up, as it would at any real pace.
	send := func(batches int, raised float64) (leastCoverage float64) {
		leastCoverage = 1
		for range batches {
			sent = append(sent, pipetest.Examples(uint64(len(sent)), 200, raised))
			revision := s.Learn("m", sent[len(sent)-1])
			leastCoverage = min(leastCoverage, *s.Learning("m").Coverage)
			s.AwaitView("the next version", func(v *registry.View) bool {
				return v.Models["m"].Learning.Base.Revision == revision && v.Answering("m")[0].Release == v.Models["m"].Release
			})
		}
		return leastCoverage
	}
	before, during := send(3, 0), send(4, 3)
	send(12, 3)
	after := s.Learning("m")
	if before < 0.9 || during > 0.8 || *after.Coverage < 0.9 || !after.Trainer {
		t.Errorf("the coverage went from %.3f to %.3f to %.3f", before, during, *after.Coverage)
	}
	// A training runs beside the versions, so the last may still be on its way.
	test := pipetest.Examples(99, 500, 3)
	s.Eventually(func() error {
		squares := 0.0
		for i, mean := range s.predict(messages.Query{Rows: test.Rows}, after.Revision).Mean {
			squares += math.Pow(mean-test.Targets[i].Float(), 2)
		}
		if rmse := math.Sqrt(squares / 500); rmse > 0.125 {
			return fmt.Errorf("the RMSE is %.3f, where the noise is 0.1", rmse)
		}
		return nil
	})
	if all := pipetest.Targets(sent...); !slices.Equal(s.PulledTargets("m"), all[len(all)-window:]) {
		t.Error("the model has other rows than the latest")
	}
	for stream, most := range map[string]uint64{rowlog.Stream: 4, "OBJ_GP_PARTS": 4 * 2 * (pipetest.Shards + 2)} {
		info, err := s.Registry.JetStream().Stream(s.Ctx, stream)
		if err != nil || info.CachedInfo().State.Msgs > most {
			t.Errorf("%s holds %+v: %v", stream, info.CachedInfo().State, err)
		}
	}
}

// The model is calibrated on noise of 0.1, and the stream has a third of that.
func TestLiveIntervalsComeDownTo95PercentAlikeOnEveryAggregator(t *testing.T) {
	s := newSite(t, 0)
	quiet := func(seed uint64, rows int) messages.Examples {
		e := pipetest.Examples(seed, rows, 0)
		for i, row := range e.Rows {
			truth := 1 + math.Sin(6*row[0].Float())*math.Cos(4*row[1].Float())
			e.Targets[i] = field.Number(truth + (e.Targets[i].Float()-truth)/3)
		}
		return e
	}
	var revision uint64
	for seed := range uint64(20) {
		revision = s.Learn("m", quiet(seed, 100))
		s.predict(pipetest.Query(1, 1), revision)
	}
	test := quiet(99, 3000)
	query := messages.Query{Rows: test.Rows, Quantiles: []float64{0.025, 0.975}}
	got, covered := s.predict(query, revision), 0.0
	for i, y := range test.Targets {
		if ends := got.Quantiles[i]; y.Float() >= ends[0] && y.Float() <= ends[1] {
			covered += 1.0 / 3000
		}
	}
	s.aggregator.Stop()
	s.StartAggregator(aggregator.Config{})
	s.Eventually(func() error { _, err := s.Client.Ready(s.Ctx, "m"); return err })
	if again := s.predict(query, revision); covered < 0.93 || covered > 0.985 || !slices.Equal(again.Variance, got.Variance) {
		t.Errorf("the intervals hold %v, and another aggregator's variance is %v for %v", covered, again.Variance[0], got.Variance[0])
	}
	t.Log(covered)
}
