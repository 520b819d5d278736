package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Learnt is what a table added to a model.
type Learnt struct {
	Rows     int
	Revision uint64 // that has them all
}

// Learn sends the table's labelled rows, and returns once predictions reflect them. After
// a fault it sends no more, but waits for those under way, so that its count is exact.
func (j *Job) Learn(ctx context.Context) (learnt Learnt, err error) {
	j.noteIfNotReady(ctx)
	sending, stopSending := context.WithCancel(ctx)
	defer stopSending()
	var readErr, refusal error
	var sent ledger
	all := func(yield func(messages.Examples) bool) {
		for sending.Err() == nil {
			batch, err := j.queries.Next(j.config.Batch)
			if err != nil {
				readErr = err
				return
			}
			id := sent.send(len(batch.Complete), len(batch.Values))
			if !yield(messages.Examples{ID: id, Columns: j.queries.Columns(), Rows: batch.Values, Targets: batch.Targets(j.schema), Weights: batch.Weights}) {
				return
			}
		}
	}
	for result, err := range j.client.LearnStream(ctx, j.config.Model, all) {
		if err != nil && refusal == nil {
			refusal = fmt.Errorf("the batch after the first %d labelled rows: %w", learnt.Rows, err)
			stopSending()
		}
		if err == nil && result.Revision != nil {
			learnt.Rows, learnt.Revision = learnt.Rows+result.Learnt, *result.Revision
			sent.learnt(result.ID, result.Learnt)
			j.config.Progress(learnt.Rows)
		}
	}
	if ctx.Err() == nil && learnt.Rows > 0 && (refusal != nil || !errors.Is(readErr, io.EOF)) {
		j.config.Note("not learnt: " + sent.notLearnt() + "; send only those again")
	}
	switch {
	case refusal != nil:
		return learnt, refusal
	case !errors.Is(readErr, io.EOF):
		return learnt, readErr
	case learnt.Rows == 0:
		return learnt, errors.New("the table has no row with a target")
	}
	return learnt, j.awaitRevision(ctx, learnt.Revision)
}

// awaitRevision returns once a query that names no revision gets this one.
func (j *Job) awaitRevision(ctx context.Context, revision uint64) error {
	for backoff := new(retry.Backoff); ; {
		asking, cancel := context.WithTimeout(ctx, 5*time.Second)
		reply, err := j.js.Conn().RequestWithContext(asking, messages.ReadySubject(j.config.Model), nil)
		cancel()
		if err == nil {
			ready, err := messages.DecodeResult(reply.Data)
			switch {
			case err != nil:
				return err
			case ready.Error != nil && ready.Error.Code != messages.Unavailable:
				return ready.Error
			case ready.Error == nil && (ready.Revision == nil || *ready.Revision >= revision): // without one it no longer learns
				return nil
			}
		}
		if !backoff.Wait(ctx) {
			return ctx.Err()
		}
	}
}
