package trainer

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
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
	"github.com/gpstream/gpstream/internal/support/share"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// A keeper asks whether a version is due this often while there is news, and otherwise at the slower pace, since others may take the log's room.
const reviewEvery, restingReview = 100 * time.Millisecond, 10 * time.Second

// A keeper looks after one name. It has the name's rows in memory only while it makes a version, or trains.
type keeper struct {
	trainer *Trainer
	name    string
	rows    *rowlog.Log
	log     zerolog.Logger
	stop    context.CancelFunc
	woken   chan struct{}
	claimed atomic.Int64 // bytes of the trainer's memory

	// The head is of the version that the name stands for, which has this place in the log.
	head     *model.Head
	release  catalog.Release
	base     catalog.Base
	training *training // under way, or done and not yet published
	drift    driftWatch
	restedAt time.Time // from when it may train merely because the window is renewed
}

func (t *Trainer) startKeeper(ctx context.Context, name string) *keeper {
	k := &keeper{trainer: t, name: name, rows: t.registry.Log(name), log: t.config.Log.With().Str("model", name).Logger(), woken: make(chan struct{}, 1)}
	ctx, k.stop = context.WithCancel(ctx)
	t.working.Go(func() { k.run(ctx) })
	return k
}

// wake says that the view or the log has changed.
func (k *keeper) wake() {
	select {
	case k.woken <- struct{}{}:
	default:
	}
}

// claimMemory waits for room to work on so many rows. A name that needs more than there is works alone.
func (k *keeper) claimMemory(ctx context.Context, rows int) error {
	if k.claimed.Load() > 0 { // by the training under way
		return nil
	}
	const overhead, copies = 64 << 20, 16 // about what a training takes, in bytes and in copies of the table
	bytes := min(overhead+copies*8*int64(rows)*int64(k.head.Schema.Width()+1), k.trainer.config.Memory)
	err := k.trainer.memory.Acquire(ctx, bytes)
	if err == nil {
		k.claimed.Store(bytes)
	}
	return err
}

func (k *keeper) releaseMemory() {
	if k.training == nil {
		k.trainer.memory.Release(k.claimed.Swap(0))
	}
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
	k.head, k.release, k.training = nil, catalog.Release{}, nil
	k.releaseMemory()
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
	news := &news{growth: engine.NewGrowth(k.head, k.base.Revision), base: k.base, wake: k.wake}
	reading.Go(func() { stop(k.rows.Read(waiting, news.base, &k.head.Schema, news.add)) })
	learning, err := k.awaitDue(waiting, news, last.Revision)
	stop(nil)
	reading.Wait()
	if err != nil {
		return err
	}
	if err := k.claimMemory(ctx, k.head.KeptRows()+news.rows); err != nil {
		return err
	}
	defer k.releaseMemory()
	return k.publish(ctx, news, learning.Window)
}

// load fetches the head of the version that the name stands for, unless this keeper made it. It trims the log once the version answers.
func (k *keeper) load(ctx context.Context) error {
	store := k.trainer.registry
	entry, err := catalog.Lookup(ctx, store.JetStream(), k.name)
	if err != nil || entry.Learning == nil {
		return errors.Join(err, errReplaced)
	}
	ref := registry.Ref{Model: k.name, Release: entry.Release}
	if !k.isCurrent(entry) {
		k.dropWork()
		head, err := store.Head(ctx, ref)
		if err == nil {
			err = head.CheckLearns()
		}
		if err != nil {
			return err
		}
		k.head, k.release, k.base = head, entry.Release, entry.Learning.Base
		head.History.TrainedOn = cmp.Or(head.History.TrainedOn, k.head.KeptRows())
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
	wake   func()

	mu   sync.Mutex
	runs []labelled.Rows
	rows int
	base catalog.Base // of a version that has them too
	mark rowlog.Mark
}

func (n *news) add(rows labelled.Rows, mark rowlog.Mark) error {
	defer n.wake()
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
	var roomMadeAt time.Time
	for again := time.After(0); ; {
		if err := k.awaitReview(ctx, again); err != nil {
			return nil, err
		}
		again = nil
		entry := k.trainer.view.Load().Models[k.name]
		if !k.isCurrent(entry) {
			return nil, errReplaced
		}
		news.mu.Lock()
		rows, mark, reached := news.rows, news.mark, news.base.Revision
		news.mu.Unlock()
		if entry.Learning.Paused && k.training.isDone() { // its fit may wait for long, and other names need not
			k.trainer.memory.Release(k.claimed.Swap(0))
		}
		if reached < least || entry.Learning.Paused {
			continue
		}
		k.drift.review(k.head, mark)
		window := entry.Learning.Window
		due := outgrown(k.head.KeptRows(), rows, window) || news.growth.Crowded() || k.training.isDone() ||
			k.reasonToTrain(rows, window) != notDue
		if again = time.After(time.Second); !due && time.Since(roomMadeAt) >= time.Second {
			tight, err := k.makeRoom(ctx)
			if err != nil {
				return nil, err
			}
			due, roomMadeAt, again = tight && rows > 0, time.Now(), time.After(restingReview)
		}
		if due {
			return entry.Learning, nil
		}
		if rest := time.Until(k.restedAt); rest > 0 {
			again = time.After(min(rest, time.Second))
		}
	}
}

// awaitReview waits for news or a timer, and then a moment for more news.
func (k *keeper) awaitReview(ctx context.Context, timer <-chan time.Time) error {
	select {
	case <-ctx.Done():
	case <-timer:
	case <-k.woken:
	}
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(reviewEvery):
		return nil
	}
}

// describe says why the keeper made a version.
func (k *keeper) describe(m *model.Model, current *catalog.Entry, news *news) catalog.Event {
	event := catalog.Event{Kind: catalog.Learnt, Why: "the trainer took in " + rowCount(uint64(news.rows)), Fit: fitOf(m.Head, k.head, current.Versions()[0])}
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

// makeRoom gives up the previous version's rows if the name has as much of the log as is free, and reports whether it had.
func (k *keeper) makeRoom(ctx context.Context) (bool, error) {
	last, err := k.rows.Last(ctx)
	if err != nil {
		return false, err
	}
	used, err := k.rows.ShareUsed(ctx, last.Mark)
	if err != nil || used < share.Used(1, 1) {
		return false, err
	}
	return true, k.rows.Trim(ctx, k.base)
}

func (k *keeper) fetchDraft(ctx context.Context) (train.Draft, error) {
	m, err := k.trainer.registry.Model(ctx, registry.Ref{Model: k.name, Release: k.release})
	if err != nil {
		return train.Draft{}, err
	}
	draft, err := train.NewDraft(m)
	return draft.At(k.base.Lineage, k.base.Revision), err
}

// publish makes a version with the news, and with the fit from any training that has ended.
func (k *keeper) publish(ctx context.Context, news *news, window int) error {
	began := time.Now()
	if _, err := k.makeRoom(ctx); err != nil {
		return err
	}
	draft, err := k.fetchDraft(ctx)
	if err != nil {
		return err
	}
	draft, trained := draft.With(labelled.Concat(news.runs...), window), k.training.isDone()
	if trained {
		draft = draft.WithFitOf(k.training.fit, k.training.addedFirst)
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
	k.drift.review(k.head, news.mark)
	k.drift.noteVersion(m.Head, trained)
	k.head, k.release, k.base = new(*m.Head), ref.Release, news.base
	k.trainer.versions.WithLabelValues(k.name).Inc()
	k.log.Info().Str("version", ref.Version).Uint64("revision", k.base.Revision).Int("rows", m.Head.TableRows()).
		Stringer("took", time.Since(began).Round(time.Millisecond)).Msg("published")
	if trained {
		k.restedAt, k.training = time.Now().Add(restAfterTraining*k.training.took), nil
	}
	if why := k.reasonToTrain(0, window); why != notDue {
		if draft, err = train.NewDraft(m); err == nil {
			k.startTraining(ctx, draft, why)
		}
	}
	return err
}
