package remotefit_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/remotefit"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/core/train/summaries"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/gp"
)

// withWorkers has a payload so small that every set travels in chunks.
func withWorkers(t *testing.T, configs ...expert.Config) (*pipetest.Site, *remotefit.Workers, []pipetest.Daemon) {
	t.Parallel()
	s := pipetest.NewSite(t, broker.Config{MaxPayload: 4 << 10}, registry.Storage{})
	if _, err := remotefit.NewWorkers(s.Ctx, s.Registry, zerolog.Nop()); !errors.Is(err, remotefit.ErrNoWorkers) {
		t.Fatalf("without daemons: %v", err)
	}
	var daemons []pipetest.Daemon
	for _, config := range configs {
		daemons = append(daemons, s.StartExpert(config))
	}
	s.AwaitView("the workers", func(v *registry.View) bool { return len(v.Experts) == len(configs) })
	workers, err := remotefit.NewWorkers(s.Ctx, s.Registry, zerolog.Nop())
	pipetest.Must(t, err)
	return s, workers, daemons
}

func TestTrainingSurvivesLostWorkersAndGivesTheLocalModel(t *testing.T) {
	tooSmall := expert.Config{Memory: 1 << 10}
	s, workers, daemons := withWorkers(t, expert.Config{}, expert.Config{}, tooSmall)
	options, steps := pipetest.Options(), 0
	runner := train.Runner{Workers: workers}
	runner.Progress = func(string, int, int) {
		switch steps++; steps {
		case 3:
			daemons[0].Conn.Close()
		case 6: // the last that can work goes too, and another comes
			daemons[1].Conn.Close()
			s.StartExpert(expert.Config{})
		}
	}
	m, err := runner.Train(s.Ctx, pipetest.Data(1, 480), options)
	pipetest.Must(t, err)
	parts, err := m.Encode()
	pipetest.Must(t, err)
	if local := pipetest.Regressor(t, 1).Head.Version; parts.Version != local || steps < 7 {
		t.Errorf("version %s after %d steps; local training gives %s", parts.Version, steps, local)
	}
}

func TestSetsTravelOnceAndFailuresAreNotRetried(t *testing.T) {
	s, workers, _ := withWorkers(t, expert.Config{})
	data := pipetest.Data(1, 400)
	session, err := workers.Load(s.Ctx, []gp.Data{{X: data.X, Y: data.Y}})
	pipetest.Must(t, err)
	defer session.Close()
	params := gp.Params{Kernel: gp.Matern52, Lengths: []float64{1, 1}, Signal: 1, Noise: 0.1}
	sent := func() uint64 {
		before := s.Registry.Conn().Stats().OutBytes
		_, err := session.Likelihoods(s.Ctx, params)
		pipetest.Must(t, err)
		return s.Registry.Conn().Stats().OutBytes - before
	}
	if first, second, rows := sent(), sent(), uint64(8*3*400); first < rows || second > rows/4 {
		t.Errorf("the steps sent %d and %d bytes; the rows take %d", first, second, rows)
	}

	params.Noise = -1
	if _, err := session.Likelihoods(s.Ctx, params); err == nil || err.Error() != params.Validate().Error() {
		t.Errorf("got %v, want %v", err, params.Validate())
	}
	ctx, cancel := context.WithCancel(s.Ctx)
	cancel()
	if _, err := session.Likelihoods(ctx, params); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestALaterRequestIsRefusedWithTheRemedy(t *testing.T) {
	s, _, _ := withWorkers(t, expert.Config{})
	view, err := s.Registry.View(s.Ctx, zerolog.Nop())
	pipetest.Must(t, err)
	later := []byte("\x82\xa7session\x07\xa7version\x63") // its session is a number
	reply, err := s.Registry.Conn().RequestWithContext(s.Ctx, remotefit.Subject(view.Experts[0].ID), later)
	pipetest.Must(t, err)
	if said := string(reply.Data); !strings.Contains(said, "refusal") || !strings.Contains(said, "upgrade expertd") {
		t.Errorf("got %q", said)
	}
}

func TestKnownErrorsTravelToTheWorkers(t *testing.T) {
	s, workers, _ := withWorkers(t, expert.Config{})
	data := pipetest.Data(1, 200)
	for i := range data.Y {
		data.NoiseSD, data.Weights = append(data.NoiseSD, 0.05*float64(i%4)), append(data.Weights, float64(1+i%3))
	}
	remote, err := train.Runner{Workers: workers}.Train(s.Ctx, data, pipetest.Options())
	pipetest.Must(t, err)
	local, err := train.Train(s.Ctx, data, pipetest.Options())
	pipetest.Must(t, err)
	if remote.Head.Version != local.Head.Version || local.Head.RowNoise == 0 {
		t.Errorf("version %s; local training gives %s, with a known noise of %g", remote.Head.Version, local.Head.Version, local.Head.RowNoise)
	}
}

func TestRowsAreSummedOnceThroughLostWorkers(t *testing.T) {
	tooSmall := expert.Config{Memory: 1 << 10}
	s, workers, daemons := withWorkers(t, expert.Config{}, expert.Config{}, tooSmall)
	m, data := pipetest.Summarised(t), pipetest.Data(2, 12*400)
	data.Weights = slices.Repeat([]float64{1, 3}, len(data.Y)/2)
	summer, err := summaries.NewSummer(m.Model)
	pipetest.Must(t, err)
	var want [][]float64
	parts := func(yield func(*train.Data, error) bool) {
		for from := 0; from < len(data.Y); from += 400 {
			part := train.Data{Schema: data.Schema}
			part.Append(&data, from, from+400)
			sums, err := summer.Sum(s.Ctx, &part, nil)
			if want = append(want, sums); !yield(&part, err) {
				return
			}
		}
	}
	used := 0
	pipetest.Must(t, workers.SumParts(s.Ctx, m.Model, summer.Size(), parts, func(sums []float64, rows int) {
		if !slices.Equal(sums, want[used]) || rows != 400 {
			t.Errorf("part %d has other sums, or %d rows", used, rows)
		}
		switch used++; used {
		case 2:
			daemons[0].Conn.Close()
		case 6: // the last that can work goes too, and another comes
			daemons[1].Conn.Close()
			s.StartExpert(expert.Config{})
		}
	}))
	if used != 12 {
		t.Errorf("%d parts of 12 came back", used)
	}
}

func TestSummariesFromWorkersAreTheLocalModel(t *testing.T) {
	s, workers, _ := withWorkers(t, expert.Config{})
	local := pipetest.Summarised(t)
	m, err := train.Runner{Summers: workers, MostSampled: local.Head.KeptRows()}.Train(s.Ctx, pipetest.Data(1, local.Head.TableRows()), local.Head.Recipe)
	pipetest.Must(t, err)
	if m.Head.Version != local.Head.Version {
		t.Errorf("version %s; local training gives %s", m.Head.Version, local.Head.Version)
	}
}
