// Package ingest streams a table through the pipeline, in bounded memory.
package ingest

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Config says what to ask, and what to write.
type Config struct {
	Model    string
	Options  combine.Options
	Batch    int // rows in a query, at most
	Keep     []string
	Learn    bool // the job is to send labelled rows
	Request  prediction.Request
	Note     func(string)   // tells the user
	Progress func(rows int) // is told how many rows are done
}

// Job is a table matched to a model.
type Job struct {
	config  Config
	js      jetstream.JetStream
	client  *client.Client
	schema  *schema.Schema
	queries *table.Queries

	entry        *catalog.Entry // the latest that was looked up
	asksInterval atomic.Bool
	notedFull    sync.Once
}

// New matches the columns of rows to the inputs of the published model.
func New(ctx context.Context, js jetstream.JetStream, rows *table.Reader, config Config) (*Job, error) {
	entry, err := catalog.Lookup(ctx, js, config.Model)
	if err != nil {
		return nil, err
	}
	if refusal := entry.CheckLearns(); config.Learn && refusal != nil {
		return nil, errors.New(refusal.Message)
	}
	if err := prediction.CheckFor(entry.Schema.Shape(), config.Request); err != nil {
		return nil, err
	}
	queries, err := table.NewQueries(rows, &entry.Schema, table.QueryOptions{Keep: config.Keep, Values: true, Target: config.Learn, Learn: config.Learn})
	if err != nil {
		return nil, err
	}
	j := &Job{config: config, js: js, client: client.NewInDomain(js.Conn(), js.Options().Domain), schema: &entry.Schema, queries: queries, entry: entry}
	j.asksInterval.Store(entry.Finished)
	return j, nil
}

// query names its columns, so that a new version which orders them otherwise
// cannot misread the rows.
func (j *Job) query(batch *table.Batch) messages.Query {
	r := prediction.After(j.config.Request, batch.Before)
	return messages.Query{
		Rows: batch.Values, Columns: j.queries.Columns(), Options: j.config.Options,
		Quantiles: r.Quantiles, Above: r.Above, With: prediction.Extras(r), Samples: r.Samples, Seed: r.Seed, Observed: r.Observed, RowOffset: r.RowOffset,
	}
}

// noteFull says once why the broker takes no more.
func (j *Job) noteFull(why error) {
	if refusal, ok := errors.AsType[*messages.Error](why); ok {
		j.notedFull.Do(func() { j.config.Note(refusal.Message + "; going on once there is room") })
	}
}

// explainWaits tells the user of what might otherwise look like a hang: now, and whenever the job stands still.
// The job must use the returned context, and call advanced at each result.
func (j *Job) explainWaits(ctx context.Context) (_ context.Context, advanced func()) {
	const standstill = 3 * time.Second
	said := j.whyNotReady(ctx)
	if said != "" {
		j.config.Note("the rows will wait: " + said)
	}
	var moved atomic.Bool
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(standstill):
			}
			if moved.Swap(false) {
				continue
			}
			if why := j.whyNotReady(ctx); why != "" && why != said && ctx.Err() == nil {
				j.config.Note("the rows wait: " + why)
				said = why
			}
		}
	}()
	return natsreq.WithWaitNote(ctx, j.noteFull), func() { moved.Store(true) }
}

func (j *Job) whyNotReady(ctx context.Context) string {
	_, err := j.client.Ready(ctx, j.config.Model)
	refusal, ok := errors.AsType[*messages.Error](err)
	if ok && refusal.Code == messages.Unavailable {
		return refusal.Message
	}
	return ""
}
