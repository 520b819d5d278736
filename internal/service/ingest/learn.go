package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/spans"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Learnt is what a table added to a model.
type Learnt struct {
	Rows      int
	Revisions spans.List // of those rows
	Revision  uint64     // that has them all

	surprising int
	surprises  []string // what the results said of those
}

func (l *Learnt) add(result *messages.Result) {
	l.Rows, l.Revision, l.surprising = l.Rows+result.Learnt, *result.Revision, l.surprising+result.Surprising
	l.Revisions.Add(l.Revision-uint64(result.Learnt)+1, l.Revision)
	const mostSurprises = 5
	i := slices.IndexFunc(result.Warnings, func(warning string) bool { return strings.Contains(warning, "gpstream forget") })
	if result.Surprising > 0 && i >= 0 && len(l.surprises) < mostSurprises {
		l.surprises = append(l.surprises, result.Warnings[i])
	}
}

// settlingTime is how long an interrupted job waits without any result, for the rows that it has sent.
const settlingTime = 5 * time.Second

// Learn sends the table's labelled rows, and returns once predictions reflect them. After a fault, or
// once ctx ends, it sends no more, but waits for those under way, so that its count is exact.
func (j *Job) Learn(ctx context.Context) (learnt Learnt, err error) {
	if j.entry.Learning.Paused {
		j.config.Note("the rows will wait: " + j.config.Model + " is paused, until `gpstream resume`")
	}
	sending, stopSending := context.WithCancel(ctx)
	defer stopSending()
	settling, stopSettling := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSettling()
	settling, advanced := j.explainWaits(settling)
	silence := time.AfterFunc(time.Duration(1<<62), stopSettling)
	defer silence.Stop()
	defer context.AfterFunc(ctx, func() { silence.Reset(settlingTime) })()

	var refusal error
	var sent ledger
	readErr := make(chan error, 1)
	all := func(yield func(messages.Examples) bool) {
		for {
			batch, err := j.nextBatch(sending)
			if err != nil {
				readErr <- err
				return
			}
			id := sent.send(len(batch.Complete), len(batch.Values))
			if !yield(messages.Examples{ID: id, Columns: j.queries.Columns(), Rows: batch.Values, Targets: batch.Targets(j.schema), Weights: batch.Weights}) {
				return
			}
		}
	}
	for result, err := range j.client.LearnStream(settling, j.config.Model, all) {
		advanced()
		if ctx.Err() != nil {
			silence.Reset(settlingTime)
		}
		if err != nil && refusal == nil && settling.Err() == nil {
			refusal = fmt.Errorf("the batch after the first %d labelled rows: %w", learnt.Rows, err)
			stopSending()
		}
		if err == nil && result.Revision != nil {
			learnt.add(result)
			sent.learnt(result.ID, result.Learnt)
			j.config.Progress(learnt.Rows)
		}
	}
	j.warnOfSurprises(learnt)
	select {
	case err = <-readErr:
	default:
	}
	switch isWhole := refusal == nil && errors.Is(err, io.EOF); {
	case settling.Err() != nil:
		j.config.Note(sent.unconfirmed())
		return learnt, ctx.Err()
	case isWhole && learnt.Rows == 0:
		return learnt, errors.New("the table has no row with a target")
	case isWhole:
		return learnt, j.awaitRevision(ctx, learnt.Revision)
	case learnt.Rows > 0:
		j.config.Note("not learnt: " + sent.notLearnt() + "; send only those again")
	}
	if refusal != nil {
		return learnt, refusal
	}
	return learnt, err
}

// nextBatch does not wait for a slow pipe once ctx has ended.
func (j *Job) nextBatch(ctx context.Context) (*table.Batch, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var batch *table.Batch
	read := make(chan error, 1)
	go func() {
		var err error
		batch, err = j.queries.Next(j.config.Batch)
		read <- err
	}()
	select {
	case err := <-read:
		return batch, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (j *Job) warnOfSurprises(learnt Learnt) {
	for _, warning := range learnt.surprises {
		j.config.Note("warning: " + warning)
	}
	if learnt.surprising > 0 {
		j.config.Note(fmt.Sprintf("warning: in all, %d of %s %s surprising", learnt.surprising, english.Plural(learnt.Rows, "row", ""),
			english.PluralWord(learnt.surprising, "was", "were")))
	}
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
