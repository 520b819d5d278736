package trainer_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestPublishingOverLearntRowsSaysWhatBecomesOfThem(t *testing.T) {
	s := newSite(t, 0)
	first, other := pipetest.Regressor(t, 1).Model, pipetest.Regressor(t, 2).Model
	publish := func(m *model.Model, terms trainer.Terms, says string, rows int) {
		t.Helper()
		ref, note, err := trainer.Publish(s.Ctx, s.Registry, "m", m, terms, zerolog.Nop())
		if err == nil {
			pipetest.Must(t, s.Registry.AwaitReady(s.Ctx, ref, zerolog.Nop()))
		} else {
			note = err.Error()
		}
		if got := len(s.PulledTargets("m")); !strings.Contains(note, says) || got != rows {
			t.Fatalf("%+v said %q, and left %d rows; want %q and %d", terms, note, got, says, rows)
		}
	}
	learn := func(rows int, want uint64) messages.Examples {
		t.Helper()
		examples := pipetest.Examples(want, rows, 0)
		if got := s.Learn("m", examples); got != want {
			t.Fatalf("the revision is %d, want %d", got, want)
		}
		s.predict(pipetest.Query(1, 1), want)
		return examples
	}
	learns, keep, drop := trainer.Terms{Learn: true}, trainer.Terms{Learn: true, Learnt: trainer.Keep}, trainer.Terms{Learn: true, Learnt: trainer.Drop}

	sent := learn(30, 30)
	publish(other, learns, "has learnt 30 rows that this file lacks, so nothing was published", 510)
	publish(first, trainer.Terms{}, "nothing was published", 510)
	publish(pipetest.Mixed(t).Model, keep, "other columns", 510)
	publish(first, learns, "goes on with the 30 rows", 510) // as serve does at each start
	publish(other, keep, "added the 30 rows", 510)
	if got := s.PulledTargets("m"); !slices.Equal(got, slices.Concat(pipetest.Data(2, 480).Y, pipetest.Targets(sent))) {
		t.Error("the rows are not the file's and then the learnt ones")
	}

	pulled, err := trainer.Pull(s.Ctx, s.Registry, "m")
	pipetest.Must(t, err)
	learn(5, 35)
	publish(pulled, keep, "added the 5 rows", 515)
	publish(first, drop, "dropped the 35 rows", 480)
	learn(2, 37)
	publish(first, drop, "dropped the 2 rows", 480) // the same version, at another revision
	query := pipetest.Query(3, 50)
	s.Eventually(func() error { return pipetest.Regressor(t, 1).Check(query, s.predict(query, 37)) })

	learn(1, 38)
	publish(first, trainer.Terms{Learnt: trainer.Drop}, "no longer learns; dropped the 1 row", 480)
	publish(first, learns, "", 480)
	learn(1, 39)

	pipetest.Must(t, s.Registry.Unpublish(s.Ctx, "m", zerolog.Nop()))
	for stream, want := range map[string]uint64{rowlog.Stream: 1, "OBJ_GP_PARTS": 0} {
		if info, err := s.Registry.JetStream().Stream(s.Ctx, stream); err != nil || info.CachedInfo().State.Msgs != want {
			t.Errorf("%s holds %+v: %v", stream, info.CachedInfo().State, err)
		}
	}
	publish(first, learns, "", 480)
	learn(1, 40)
}

func TestRowsMixedWithAnUpdatesAreNotTakenForLearntOnes(t *testing.T) {
	s := newSite(t, 1000)
	s.Learn("m", pipetest.Examples(1, 30, 0))
	pulled, err := trainer.Pull(s.Ctx, s.Registry, "m")
	pipetest.Must(t, err)
	own := pipetest.Data(3, 10)
	updated, err := train.Runner{}.Update(s.Ctx, pulled, labelled.FromCoded(&own.Schema, own.X, own.Y), 0)
	pipetest.Must(t, err)
	_, note, err := trainer.Publish(s.Ctx, s.Registry, "m", updated, trainer.Terms{Learn: true}, zerolog.Nop())
	if err != nil || !strings.Contains(note, "add --window 1000") {
		t.Errorf("publishing without the window gave %q, %v", note, err)
	}
	_, _, err = trainer.Publish(s.Ctx, s.Registry, "m", pipetest.Regressor(t, 2).Model, trainer.Terms{Learn: true, Learnt: trainer.Keep}, zerolog.Nop())
	if got := s.PulledTargets("m"); err != nil || !slices.Equal(got, slices.Concat(pipetest.Data(2, 480).Y, pipetest.Targets(pipetest.Examples(1, 30, 0)))) {
		t.Errorf("keeping the rows gave %d: %v", len(got), err)
	}
}

func TestLearntRowsStayGuardedWhileAFileHasThem(t *testing.T) {
	s := newSite(t, 0)
	s.Learn("m", pipetest.Examples(1, 30, 0))
	pulled, err := trainer.Pull(s.Ctx, s.Registry, "m")
	pipetest.Must(t, err)
	s.Learn("m", pipetest.Examples(2, 5, 0))
	_, note, err := trainer.Publish(s.Ctx, s.Registry, "m", pulled, trainer.Terms{Learn: true, Learnt: trainer.Drop}, zerolog.Nop())
	if err != nil || !strings.Contains(note, "dropped the 5 rows") {
		t.Fatalf("dropping gave %q, %v", note, err)
	}
	other := pipetest.Regressor(t, 2).Model
	if _, note, err = trainer.Publish(s.Ctx, s.Registry, "m", other, trainer.Terms{Learn: true}, zerolog.Nop()); err == nil {
		t.Fatalf("an unrelated file was published over the learnt rows: %s", note)
	}
	_, note, err = trainer.Publish(s.Ctx, s.Registry, "m", other, trainer.Terms{Learn: true, Learnt: trainer.Keep}, zerolog.Nop())
	if got := s.PulledTargets("m"); err != nil || !slices.Equal(got[480:], pipetest.Targets(pipetest.Examples(1, 30, 0))) {
		t.Errorf("keeping them gave %d rows: %q, %v", len(got), note, err)
	}
}

func TestANameIsUnpublishedThoughAnotherHasFilledTheLog(t *testing.T) {
	s := newSite(t, 0)
	s.Learn("m", pipetest.Examples(1, 400, 0))
	js := s.Registry.JetStream()
	stream, err := js.Stream(s.Ctx, rowlog.Stream)
	pipetest.Must(t, err)
	full := stream.CachedInfo().Config
	full.MaxBytes = int64(stream.CachedInfo().State.Bytes) + 1
	_, err = js.UpdateStream(s.Ctx, full)
	pipetest.Must(t, err)
	pipetest.Must(t, s.Registry.Unpublish(s.Ctx, "m", zerolog.Nop()))
	if last, err := s.Registry.Log("m").Last(s.Ctx); err != nil || last.Rows != 0 || last.Revision != 400 {
		t.Errorf("the log ends with %+v: %v", last.Mark, err)
	}
}
