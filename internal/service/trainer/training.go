package trainer

import (
	"context"
	"time"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/train"
)

// restAfterTraining, times its length, is the pause before a training that only a renewed window calls for.
const restAfterTraining = 4

// A training runs beside the making of versions, since it can take minutes.
type training struct {
	stop       context.CancelFunc
	done       chan struct{}
	why        reason
	addedFirst int // the draft's count of added rows when it began

	// These are set when it is done.
	fit  train.Draft // without its table
	took time.Duration
}

// reasonToTrain is for the keeper's version with so many more rows.
func (k *keeper) reasonToTrain(more, window int) reason {
	rows := k.head.KeptRows() + more
	if window > 0 {
		rows = min(rows, window)
	}
	why := reasonToTrain(k.head, rows, k.head.History.Added+more, k.drift.sinceDrift())
	if k.training != nil || why == renewed && time.Now().Before(k.restedAt) {
		return notDue
	}
	return why
}

func (k *keeper) startTraining(ctx context.Context, draft train.Draft, why reason) {
	ctx, stop := context.WithCancel(ctx)
	began := time.Now()
	t := &training{stop: stop, done: make(chan struct{}), why: why, addedFirst: draft.Head.History.Added}
	k.training = t
	k.drift.noteTraining(draft.Table.Len())
	k.log.Info().Int("rows", draft.Table.Len()).Msg("training again, since " + string(why))
	go func() {
		defer k.wake()
		defer close(t.done)
		defer stop()
		result, contest, err := train.Runner{}.Retrain(ctx, draft)
		t.fit, t.took = result.AfterTraining(), time.Since(began)
		t.fit.Table = labelled.Rows{}
		kept := "old"
		if contest.NewWins() {
			kept = "new"
		}
		switch {
		case ctx.Err() != nil:
		case err != nil:
			k.trainer.failures.WithLabelValues(k.name).Inc()
			k.log.Warn().Err(err).Msg("cannot train again; keeping the old fit")
		default:
			k.trainer.trainings.WithLabelValues(k.name, kept).Inc()
			k.log.Info().Float64("old_loss", contest.Old).Float64("new_loss", contest.New).Int("judged_on", contest.Rows).
				Stringer("took", t.took.Round(time.Millisecond)).Msg("keeping the " + kept + " fit")
		}
	}()
}

// isDone is false for no training.
func (t *training) isDone() bool {
	if t == nil {
		return false
	}
	select {
	case <-t.done:
		return true
	default:
		return false
	}
}
