package trainer_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

func TestSummariesServeLearnAndForget(t *testing.T) {
	s, m, query := newSite(t, 0), pipetest.Summarised(t), pipetest.Query(1, 50)
	_, _, err := trainer.Publish(s.Ctx, s.Registry, "windowed", m.Model, trainer.Terms{Learn: true, Window: 100}, zerolog.Nop())
	if err == nil || !strings.Contains(err.Error(), "window: it needs every row") {
		t.Errorf("a window gave %v", err)
	}
	for _, name := range []string{"clean", "spoilt"} {
		s.ServeLearning(name, m, 0)
	}
	query.Samples, query.With = 3, []string{"gradient"}
	result, err := s.Client.Predict(s.Ctx, "spoilt", query)
	pipetest.Must(t, err)
	result.Revision = nil
	pipetest.Must(t, m.Check(query, result))

	good := pipetest.Examples(1, 200, 0)
	s.Learn("clean", good)
	s.Learn("spoilt", good)
	s.Learn("spoilt", pipetest.Examples(2, 10, 20))
	s.StartTrainer(trainer.Config{})
	s.AwaitView("the trainer's versions", func(v *registry.View) bool {
		answersAt := func(name string, revision uint64) bool {
			entry := v.Models[name]
			return entry.Learning.Base.Revision == revision && slices.Equal(v.Answering(name), []registry.Ref{{Model: name, Release: entry.Release}})
		}
		return answersAt("clean", 200) && answersAt("spoilt", 210)
	})
	// With the first version gone, the rows can only be subtracted.
	_, _, err = trainer.Publish(s.Ctx, s.Registry, "spoilt", m.Model, trainer.Terms{Learn: true, Versions: 1}, zerolog.Nop())
	pipetest.Must(t, err)
	done, err := trainer.Operator{Store: s.Registry, Name: "spoilt", Wait: time.Minute}.Forget(s.Ctx, 201, 210)
	pipetest.Must(t, err)
	var means [][]float64
	for name, revision := range map[string]uint64{"clean": 200, "spoilt": done.Revision} {
		pulled, err := trainer.Pull(s.Ctx, s.Registry, name)
		pipetest.Must(t, err)
		if rows := pulled.Head.TableRows(); rows != m.Head.TableRows()+200 || strings.Contains(done.Note, "trained again") {
			t.Errorf("%s has %d rows: %s", name, rows, done.Note)
		}
		query.MinRevision = revision
		result, err := s.Client.Predict(s.Ctx, name, query)
		pipetest.Must(t, err)
		means = append(means, result.Mean)
	}
	golden.Near(t, "after forgetting", means[1], means[0], 1e-6)
}
