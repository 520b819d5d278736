package main

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"iter"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// grown is a benchmark table, with a model of its first rows.
type grown struct {
	trained
	path string
	data train.Data
}

const firstRows = 5000

func (s *rig) grow(name string) (g grown, err error) {
	if g.data, err = s.readTraining(name, "train", "y"); err != nil {
		return g, err
	}
	first := g.rows(0, firstRows)
	g.path = s.path(name + ".first.gpm")
	if g.Model, err = model.Load(g.path); err != nil {
		g.Model, err = train.Train(s.ctx, train.Data{Schema: g.data.Schema, X: first.X, Y: first.Y}, recipe.Options{})
	}
	if err != nil {
		return g, err
	}
	g.test, err = s.readTest(name, g.Head)
	return g, cmp.Or(err, g.Save(g.path))
}

func (g grown) rows(from, to int) model.Rows {
	return model.Rows{X: g.data.X, Y: g.data.Y}.Slice(from, to)
}

func (g grown) examples(rows model.Rows) messages.Examples {
	return messages.Examples{Rows: g.data.Schema.Decode(rows.X), Targets: field.Numbers(rows.Y...)}
}

// endless returns a source of new rows: the table's, each moved a little so that none is a repeat.
func (g grown) endless() func(rows int) messages.Examples {
	rng := rand.New(rand.NewPCG(1, 1))
	return func(count int) messages.Examples {
		from := rng.IntN(len(g.data.Y) - count)
		rows := g.rows(from, from+count)
		rows.X = slices.Clone(rows.X)
		for i := range rows.X {
			rows.X[i] += 0.05 * rng.NormFloat64()
		}
		return g.examples(rows)
	}
}

// withLearningSite runs separate daemons and a trainer, all on both cores.
func (s *rig) withLearningSite(path string, flags []string, use func(*site) error) error {
	return s.withSite(path, bothCores, []expertd{{on: bothCores}}, func(t *site) error {
		if _, err := s.gpstream(bothCores, append([]string{"publish", path, "--name", siteModel, "--learn", "--server", t.url}, flags...)...); err != nil {
			return err
		}
		if err := t.start(bothCores, "gpstream", "trainer", "--log-level", "warn", "--server", t.url); err != nil {
			return err
		}
		return use(t)
	})
}

// streaming measures what a stream of rows does for the error.
func (s *rig) streaming() error {
	for _, name := range []string{"protein", "kin40k"} {
		g, err := s.grow(name)
		if err == nil {
			err = s.compareWithUpdate(name, g)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// streamingRates measures how fast the default model of kin40k learns.
func (s *rig) streamingRates() (err error) {
	var g grown
	if g.path, err = s.defaultModel(); err != nil {
		return err
	}
	if g.data, err = s.readTraining("kin40k", "train", "y"); err != nil {
		return err
	}
	test, err := s.readTraining("kin40k", "test", "y")
	if err != nil {
		return err
	}
	g.test = model.Rows{X: test.X, Y: test.Y}
	return cmp.Or(s.withLearningSite(g.path, []string{"--window", "20000"}, g.million),
		s.withLearningSite(g.path, nil, g.askAndTeach), s.withLearningSite(g.path, nil, g.latency))
}

func (s *rig) compareWithUpdate(name string, g grown) error {
	rest, updated := g.rows(firstRows, len(g.data.Y)), g.trained
	table, out := s.path("rest.csv"), s.path("updated.gpm")
	if err := writeCSV(table, train.Data{Schema: g.data.Schema, X: rest.X, Y: rest.Y}, len(rest.Y)); err != nil {
		return err
	}
	took, err := s.gpstream(bothCores, "update", g.path, table, "--out", out)
	if err != nil {
		return err
	}
	if updated.Model, err = model.Load(out); err != nil {
		return err
	}
	before, beforeErr := g.score(s.ctx, combine.Options{})
	after, afterErr := updated.score(s.ctx, combine.Options{})
	if err := cmp.Or(beforeErr, afterErr); err != nil {
		return err
	}
	report(name+": RMSE of 5,000 rows; after update", "%.4f; %.4f, coverage %.3f, in %.1f s", before.Regression.RMSEStd, after.Regression.RMSEStd, after.Regression.Coverage, took.seconds)
	return s.withLearningSite(g.path, nil, func(t *site) error {
		began := time.Now()
		if out, err := s.command(bothCores, s.path("ingest"), table, "--model", siteModel, "--learn", "--server", t.url).CombinedOutput(); err != nil {
			return fmt.Errorf("ingest: %w: %s", err, out)
		}
		return cmp.Or(t.reportScore(g, "as ingest --learn ends", began), t.await(t.isFolded), t.reportScore(g, "once the trainer has the rows", began))
	})
}

func (t *site) reportScore(g grown, when string, began time.Time) error {
	seconds := time.Since(began).Seconds()
	result, err := t.Predict(t.ctx, siteModel, messages.Query{Rows: g.data.Schema.Decode(g.test.X), Quantiles: []float64{0.025, 0.975}})
	if err != nil {
		return err
	}
	p := prediction.Of(result)
	for _, interval := range p.Quantiles {
		p.Lower, p.Upper = append(p.Lower, interval[0]), append(p.Upper, interval[1])
	}
	p.Quantiles = nil
	q, err := score.Of(g.Head, g.test.Y, p)
	if err == nil {
		report("  live, "+when, "%.4f, coverage %.3f, after %.1f s", q.Regression.RMSEStd, q.Regression.Coverage, seconds)
	}
	return err
}

// isFolded returns nil once a version answers that has all but a few of the rows.
func (t *site) isFolded(ctx context.Context) error {
	store, err := registry.Open(ctx, natsreq.JetStream(t.conn, ""))
	if err != nil {
		return err
	}
	status, err := store.Status(ctx, zerolog.Nop())
	if err != nil {
		return err
	}
	if m := status.Models[0]; 5*m.Learning.InLog > m.Learning.Revision || !slices.Equal(m.Answering, []string{m.Version}) {
		return fmt.Errorf("%d rows are still in the log", m.Learning.InLog)
	}
	return nil
}

// latency times one row from its sending to a prediction that reflects it.
func (g grown) latency(t *site) error {
	var took latencies
	next := g.endless()
	err := took.add(0, 300, func(int) error {
		one := next(1)
		learnt, err := t.Learn(t.ctx, siteModel, one)
		if err == nil {
			_, err = t.Predict(t.ctx, siteModel, messages.Query{Rows: one.Rows, MinRevision: *learnt.Revision})
		}
		return err
	})
	if err == nil {
		report("one row, from sent to in use", "p50 %.1f ms, p99 %.1f ms", took.micros(50)/1000, took.micros(99)/1000)
	}
	return err
}

// askAndTeach streams queries, with and without 1,000 new rows a second. Those are the test
// rows, which are over half as many as the model has, so it goes through two versions.
func (g grown) askAndTeach(t *site) error {
	const batch = 250
	asked := train.Data{Schema: g.data.Schema, X: g.test.X, Y: g.test.Y}
	_, err := t.stream(asked, 2)
	alone, aloneErr := t.stream(asked, 20)
	if err = cmp.Or(err, aloneErr); err != nil {
		return err
	}
	sender, sending := errgroup.WithContext(t.ctx)
	began, taught := time.Now(), make(chan float64, 1)
	sender.Go(func() error {
		learnt, err := t.teach(func(yield func(messages.Examples) bool) {
			for sent := batch; sent <= len(g.test.Y) && yield(g.examples(g.test.Slice(sent-batch, sent))); sent += batch {
				time.Sleep(time.Until(began.Add(time.Duration(sent) * time.Second / 1050))) // a little fast, to make up for the last batch's wait
			}
		})
		taught <- float64(learnt) / time.Since(began).Seconds()
		return err
	})
	const passes = 10
	rows := 0
	for ; len(taught) == 0 && sending.Err() == nil && err == nil; rows += passes * len(asked.Y) {
		_, err = t.stream(asked, passes)
	}
	beside := float64(rows) / time.Since(began).Seconds()
	if err = cmp.Or(err, sender.Wait()); err == nil {
		report(fmt.Sprintf("queries, beside new rows in batches of %d", batch), "%.0f rows/s, %.0f%% of their rate alone, beside %.0f rows/s", beside, 100*beside/alone, <-taught)
	}
	return err
}

func (t *site) teach(all iter.Seq[messages.Examples]) (rows int, err error) {
	for result, err := range t.LearnStream(t.ctx, siteModel, all) {
		if err != nil {
			return rows, fmt.Errorf("learning: %w", err)
		}
		rows += result.Learnt
	}
	return rows, nil
}

// million streams a million rows in batches of 1,000, and watches the memory and the store.
func (g grown) million(t *site) error {
	const parts, batches = 4, 250
	next, began := g.endless(), time.Now()
	for part := 1; part <= parts; part++ {
		var store float64
		_, err := t.teach(func(yield func(messages.Examples) bool) {
			for i := 0; i < batches && yield(next(1000)); i++ {
				if i%10 == 0 {
					store = math.Max(store, mebibytesIn(t.store))
				}
			}
		})
		if err != nil {
			return err
		}
		var peaks []string
		for _, process := range t.processes {
			peaks = append(peaks, fmt.Sprintf("%.0f", peakMemory(process)))
		}
		report(fmt.Sprintf("%d rows with a window of 20,000", part*batches*1000), "%.0f rows/s; MiB at most: store %.0f; broker, expertd, aggregatord, trainer %v",
			float64(part*batches*1000)/time.Since(began).Seconds(), store, peaks)
	}
	return nil
}

func mebibytesIn(dir string) (size float64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error { // files come and go meanwhile
		if err != nil {
			return nil //nolint:nilerr // as above
		}
		if info, err := entry.Info(); err == nil && !entry.IsDir() {
			size += float64(info.Size()) / (1 << 20)
		}
		return nil
	})
	return size
}
