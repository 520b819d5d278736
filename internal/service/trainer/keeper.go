package trainer

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// reviewEvery is how often a keeper asks whether a version is due.
const reviewEvery = 100 * time.Millisecond

// A keeper looks after one name.
type keeper struct {
	trainer *Trainer
	name    string
	rows    *rowlog.Log
	log     zerolog.Logger

	// The draft is of the version that the name stands for, which has this place in the log.
	draft    train.Draft
	release  catalog.Release
	base     catalog.Base
	training *training // under way, or done and not yet published
	drift    driftWatch
	restedAt time.Time // from when it may train merely because the window is renewed
}

func newKeeper(t *Trainer, name string) *keeper {
	return &keeper{trainer: t, name: name, rows: t.registry.Log(name), log: t.config.Log.With().Str("model", name).Logger()}
}

// errReplaced reports that somebody else has published under the name, or paused it.
var errReplaced = errors.New("the name now stands for another version")

func (k *keeper) run(ctx context.Context) {
	var throttled throttle.Log
	for backoff := new(retry.Backoff); ctx.Err() == nil; {
		turn, giveUp, err := k.trainer.registry.TakeTurn(ctx, registry.Training, k.name)
		if err != nil {
			k.pause(ctx, backoff, &throttled, err)
			continue
		}
		for turn.Err() == nil {
			if err := k.makeVersion(turn); err != nil {
				k.pause(turn, backoff, &throttled, err)
			} else {
				backoff.Reset()
			}
		}
		k.dropWork()
		giveUp()
	}
}

func (k *keeper) pause(ctx context.Context, backoff *retry.Backoff, throttled *throttle.Log, err error) {
	passing := errors.Is(err, errReplaced) || errors.Is(err, pull.ErrInterrupted)
	if backoff.Wait(ctx) && !passing && k.trainer.registry.Conn().IsConnected() {
		k.trainer.failures.WithLabelValues(k.name).Inc()
		throttled.Warn(k.log, err, "cannot make a new version; will try again")
	}
}

func (k *keeper) dropWork() {
	if k.training != nil {
		k.training.stop()
		<-k.training.done
	}
	k.draft, k.release, k.training = train.Draft{}, catalog.Release{}, nil
}

// makeVersion waits until a version is due, and publishes it.
func (k *keeper) makeVersion(ctx context.Context) error {
	if err := k.load(ctx); err != nil {
		return err
	}
	last, err := k.rows.Last(ctx)
	if err != nil {
		return err
	}
	k.drift.noteAdoption(last.Mark)
	var reading sync.WaitGroup
	defer reading.Wait()
	waiting, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	news := &news{growth: engine.NewGrowth(new(k.draft.Head), k.base.Revision), base: k.base}
	reading.Go(func() { stop(k.rows.Read(waiting, news.base, &k.draft.Head.Schema, news.add)) })
	learning, err := k.awaitDue(waiting, news, last.Revision)
	stop(nil)
	reading.Wait()
	if err != nil {
		return err
	}
	return k.publish(ctx, news, learning.Window)
}

// load fetches the version that the name stands for, unless this keeper made it. It trims the log once the version answers.
func (k *keeper) load(ctx context.Context) error {
	store := k.trainer.registry
	entry, err := catalog.Lookup(ctx, store.JetStream(), k.name)
	if err != nil || entry.Learning == nil {
		return errors.Join(err, errReplaced)
	}
	ref := registry.Ref{Model: k.name, Release: entry.Release}
	if !k.isCurrent(entry) {
		k.dropWork()
		m, err := store.Model(ctx, ref)
		if err != nil {
			return err
		}
		if k.draft, err = train.NewDraft(m); err != nil {
			return err
		}
		k.release, k.base = entry.Release, entry.Learning.Base
		k.draft = k.draft.At(k.base.Lineage, k.base.Revision)
		k.drift = driftWatch{steadyAt: k.base.Revision}
	}
	adopting, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if err := store.AwaitAdoption(adopting, ref, k.log); err != nil {
		return errors.Join(errors.New("the last version does not answer yet; see `gpstream status`"), err)
	}
	// The previous version answers if this one is ever found damaged, and needs its rows then.
	if previous := entry.Learning.Previous; previous != nil {
		return k.rows.Trim(ctx, *previous)
	}
	return k.rows.Trim(ctx, k.base)
}

func (k *keeper) isCurrent(entry *catalog.Entry) bool {
	return entry != nil && entry.Learning != nil && entry.Release == k.release && entry.Learning.Base == k.base
}

// news is what the log has beyond a version.
type news struct {
	growth *engine.Growth

	mu   sync.Mutex
	runs []labelled.Rows
	rows int
	base catalog.Base // of a version that has them too
	mark rowlog.Mark
}

func (n *news) add(rows labelled.Rows, mark rowlog.Mark) error {
	n.growth.Add(rows, mark.Revision)
	n.mu.Lock()
	defer n.mu.Unlock()
	n.runs, n.rows = append(n.runs, rows), n.rows+rows.Len()
	n.base.Revision, n.base.Sequence, n.base.Stamp = mark.Revision, mark.Sequence, mark.Stamp
	if mark.Lineage == n.base.Lineage {
		n.mark = mark
	}
	return nil
}

// awaitDue first lets the news reach a revision, or a trainer that is behind would take a few rows at a time.
func (k *keeper) awaitDue(ctx context.Context, news *news, least uint64) (*catalog.Learning, error) {
	ticker := time.NewTicker(reviewEvery)
	defer ticker.Stop()
	for reviews := 1; ; reviews++ {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-ticker.C:
		}
		entry := k.trainer.view.Load().Models[k.name]
		if !k.isCurrent(entry) {
			return nil, errReplaced
		}
		news.mu.Lock()
		rows, mark, reached := news.rows, news.mark, news.base.Revision
		news.mu.Unlock()
		if reached < least || entry.Learning.Paused {
			continue
		}
		k.drift.review(&k.draft.Head, mark)
		window := entry.Learning.Window
		due := outgrown(k.draft.Table.Len(), rows, window) || news.growth.Crowded() || k.training.isDone() ||
			k.reasonToTrain(rows, window) != notDue
		if !due && reviews%10 == 1 {
			tight, err := k.makeRoom(ctx)
			if err != nil {
				return nil, err
			}
			due = tight && rows > 0
		}
		if due {
			return entry.Learning, nil
		}
	}
}

// describe says why the keeper made a version.
func (k *keeper) describe(m *model.Model, current *catalog.Entry, news *news) catalog.Event {
	event := catalog.Event{Kind: catalog.Learnt, Why: "the trainer took in " + rowCount(uint64(news.rows)), Fit: fitOf(m.Head, &k.draft.Head, current.Versions()[0])}
	switch {
	case event.Fit == "" && k.training.isDone():
		event.Kind, event.Why = catalog.Trained, string(k.training.why)
	case event.Fit == "":
		event.Kind, event.Why = catalog.Trained, "new targets were off its scale"
	case k.training.isDone():
		event.Why += ", and found no better fit"
	}
	return event
}

// makeRoom gives up the previous version's rows if the log is half full, and reports whether it was.
func (k *keeper) makeRoom(ctx context.Context) (bool, error) {
	fullness, err := k.rows.Fullness(ctx)
	if err != nil || fullness < 0.5 {
		return false, err
	}
	return true, k.rows.Trim(ctx, k.base)
}

// publish makes a version with the news, and with the fit from any training that has ended.
func (k *keeper) publish(ctx context.Context, news *news, window int) error {
	began := time.Now()
	if _, err := k.makeRoom(ctx); err != nil {
		return err
	}
	draft, trained := k.draft.With(labelled.Concat(news.runs...), window), k.training.isDone()
	if trained {
		draft = k.training.applyTo(draft)
	}
	draft = draft.At(news.base.Lineage, news.base.Revision)
	m, err := train.Runner{}.Rebuild(ctx, draft)
	if err != nil {
		return err
	}
	ref, err := k.trainer.registry.Replace(ctx, k.name, k.log, func(_ context.Context, current *catalog.Entry) (*registry.Change, error) {
		if !k.isCurrent(current) || current.Learning.Paused {
			return nil, errReplaced
		}
		next := *current.Learning
		next.Base = news.base
		return &registry.Change{Model: m, Learning: &next, Event: k.describe(m, current, news)}, nil
	})
	if err != nil {
		return err
	}
	k.drift.review(&k.draft.Head, news.mark)
	k.drift.noteVersion(m.Head, trained)
	k.draft, k.release, k.base = train.Draft{Head: *m.Head, Table: draft.Table}, ref.Release, news.base
	k.trainer.versions.WithLabelValues(k.name).Inc()
	k.log.Info().Str("version", ref.Version).Uint64("revision", k.base.Revision).Int("rows", draft.Table.Len()).
		Stringer("took", time.Since(began).Round(time.Millisecond)).Msg("published")
	if trained {
		k.restedAt, k.training = time.Now().Add(restAfterTraining*k.training.took), nil
	}
	if why := k.reasonToTrain(0, window); why != notDue {
		k.startTraining(ctx, why)
	}
	return nil
}
