package publish

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/trainer"
)

// Name steers a published model, as the commands history, rollback, forget, pause and resume do.
//
// A method waits for running daemons to follow, for at most 30 seconds, and after that its error wraps
// [ErrNotAdopted]. Each may be called again, after any failure or none.
type Name struct {
	Conn   *nats.Conn
	Name   string
	Domain string // of JetStream
}

// Event is one change to a name.
type Event struct {
	Time     time.Time
	Kind     string // published, learnt, trained, rolled back, forgot, paused or resumed
	By, Why  string
	Revision uint64

	// The rest are zero for a pause or its end.
	Version    string
	Current    bool // the name stands for the version
	Stored     bool // it can be rolled back to
	Rows       int
	RMSE, NLPD *float64 // of held-back rows: the first for a regression, and the second for a classifier
}

// History returns the name's latest 50 events, the earliest first.
func (n Name) History(ctx context.Context) (events []Event, _ error) {
	var found []trainer.Event
	_, err := n.steer(ctx, func(o trainer.Operator, ctx context.Context) (_ trainer.Outcome, err error) {
		found, err = o.History(ctx)
		return trainer.Outcome{}, err
	})
	for _, e := range found {
		events = append(events, Event{
			Time: e.Time, Kind: string(e.Kind), By: e.By, Why: e.Why, Revision: e.Revision,
			Version: e.Version, Current: e.Current, Stored: e.Stored, Rows: e.Rows, RMSE: e.RMSE, NLPD: e.NLPD,
		})
	}
	return events, err
}

// Rollback serves the fit of a stored version again, with the rows learnt since. An empty version stands for the fit before the present one.
func (n Name) Rollback(ctx context.Context, version string) (Receipt, error) {
	done, err := n.steer(ctx, func(o trainer.Operator, ctx context.Context) (trainer.Outcome, error) {
		return o.Rollback(ctx, version)
	})
	return Receipt{Version: done.Version, Note: done.Note}, err
}

// Forget removes the rows that were learnt at the revisions from..to. It returns a revision from which no answer reflects them.
// It may have to train the model again, in this process.
func (n Name) Forget(ctx context.Context, from, to uint64) (revision uint64, _ error) {
	done, err := n.steer(ctx, func(o trainer.Operator, ctx context.Context) (trainer.Outcome, error) { return o.Forget(ctx, from, to) })
	return done.Revision, err
}

// Pause has new rows wait in their queue, and the trainer publish nothing.
func (n Name) Pause(ctx context.Context) error {
	_, err := n.steer(ctx, trainer.Operator.Pause)
	return err
}

// Resume undoes [Name.Pause].
func (n Name) Resume(ctx context.Context) error {
	_, err := n.steer(ctx, trainer.Operator.Resume)
	return err
}

func (n Name) steer(ctx context.Context, command func(trainer.Operator, context.Context) (trainer.Outcome, error)) (done trainer.Outcome, _ error) {
	err := registry.Persist(ctx, n.Conn, func() error {
		store, err := registry.Open(ctx, natsreq.JetStream(n.Conn, n.Domain))
		if err == nil {
			done, err = command(trainer.Operator{Store: store, Name: n.Name, Wait: adoptionTimeout, Log: zerolog.Nop()}, ctx)
		}
		return err
	})
	if errors.Is(err, trainer.ErrNotAdopted) {
		return done, fmt.Errorf("%w; see gpstream status, and call this again", ErrNotAdopted)
	}
	return done, err
}
