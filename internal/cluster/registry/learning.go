package registry

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/pkg/messages"
)

// The streams for learning are made only when they are wanted, so a broker that
// was sized and secured for predictions alone goes on working.

// Log returns the log of a name.
func (r *Registry) Log(name string) *rowlog.Log { return rowlog.New(r.link, name) }

// SetUpLearning makes the log, and gives the rows that wait as much room as it has, if the broker has that.
func (r *Registry) SetUpLearning(ctx context.Context) error {
	log, queue, err := r.learningResources(ctx)
	if err != nil {
		return err
	}
	if err := r.ensure(ctx, log); err != nil {
		return err
	}
	made, _ := r.streams.last(rowlog.Stream)
	queue.asked = wish{replicas: made.config.Replicas, bytes: made.config.MaxBytes}
	for {
		err := r.ensure(ctx, queue)
		if !lacksRoom(err) || r.storage.LogBytes != 0 || queue.asked.bytes/cut < smallestStream {
			return err
		}
		queue.asked.bytes /= cut
	}
}

// SetUpLearnQueue makes a small queue if there is none, so that rows for a name that does not learn can be refused.
func (r *Registry) SetUpLearnQueue(ctx context.Context) error {
	_, queue, err := r.learningResources(ctx)
	if err != nil {
		return err
	}
	queue.asked, queue.bytes = wish{}, smallestStream
	return r.ensure(ctx, queue)
}

// learningResources have as many replicas as the queue of queries.
func (r *Registry) learningResources(ctx context.Context) (log, queue resource, err error) {
	log, queue = r.storage.learning()
	queries, err := r.inspect(ctx, messages.QueryStream)
	if err == nil {
		log.config.Replicas, queue.config.Replicas = queries.Config.Replicas, queries.Config.Replicas
	}
	return log, queue, r.Explain("read stream "+messages.QueryStream, err)
}

// LearnBacklog is [Registry.Backlog] for the messages that wait to be learnt.
// If there is no such queue, the error wraps [jetstream.ErrStreamNotFound].
func (r *Registry) LearnBacklog(ctx context.Context) (map[string]uint64, error) {
	return r.backlog(ctx, messages.LearnStream, messages.LearnSubject)
}

// Lag is how long the oldest message for a name has waited to be learnt, or 0.
func (r *Registry) Lag(ctx context.Context, name string) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	queue, err := r.js.Stream(ctx, messages.LearnStream)
	if err != nil {
		return 0, r.Explain("read stream "+messages.LearnStream, err)
	}
	oldest, err := queue.GetMsg(ctx, 1, jetstream.WithGetMsgSubject(messages.LearnSubject(name)))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, r.Explain("read stream "+messages.LearnStream, err)
	}
	now := cmp.Or(queue.CachedInfo().TimeStamp, time.Now()) // the broker's clock, if it says
	return max(now.Sub(oldest.Time), 0), nil
}

// LearningStatus is the state of a name that takes new rows.
type LearningStatus struct {
	Revision uint64 `json:"revision"`
	Window   int    `json:"window,omitempty"`
	Paused   bool   `json:"paused,omitempty"`
	InLog    uint64 `json:"rows_in_log"` // learnt since the version was built
	// Waiting counts the messages that are not yet learnt, and LagSeconds is the age of the oldest.
	Waiting    uint64  `json:"waiting"`
	LagSeconds float64 `json:"lag_seconds"`
	Trainer    bool    `json:"trainer"` // one looks after the name

	// The live scores, of the latest rows before they were learnt: two for regression,
	// or two for a classifier, and none before the first row.
	RMSE     *float64 `json:"rmse,omitempty"`
	Coverage *float64 `json:"coverage95,omitempty"`
	NLPD     *float64 `json:"nlpd,omitempty"`
	Accuracy *float64 `json:"accuracy,omitempty"`
}

// NewLearningStatus has all but the waiting messages, for a name that learns.
func NewLearningStatus(view *View, entry *catalog.Entry, last rowlog.Mark) *LearningStatus {
	base := entry.Learning.Base
	s := &LearningStatus{Revision: max(last.Revision, base.Revision), Window: entry.Learning.Window, Trainer: slices.Contains(view.Training, entry.Name)}
	s.InLog, s.Paused = s.Revision-base.Revision, entry.Learning.Paused
	switch {
	case last.Lineage != base.Lineage || last.Score.Weight == 0:
	case entry.Schema.Classes() != nil:
		s.NLPD, s.Accuracy = new(last.Score.Error(true)), new(last.Score.HitRate())
	default:
		s.RMSE, s.Coverage = new(last.Score.Error(false)), new(last.Score.HitRate())
	}
	return s
}

func (r *Registry) learningStatus(ctx context.Context, view *View, name string) (*LearningStatus, error) {
	if view.Models[name].Learning == nil {
		return nil, nil
	}
	last, err := r.Log(name).Last(ctx)
	if err != nil {
		return nil, r.Explain("read the log", err)
	}
	s := NewLearningStatus(view, view.Models[name], last.Mark)
	backlog, err := r.LearnBacklog(ctx)
	if s.Waiting = backlog[name]; s.Waiting == 0 {
		return s, err
	}
	lag, err := r.Lag(ctx, name)
	s.LagSeconds = lag.Seconds()
	return s, err
}
