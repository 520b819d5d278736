package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/messages"
)

// What may be read and not yet written. The client has a window of its own,
// but it counts neither text nor the columns that are kept.
const (
	aheadBytes   = 32 << 20
	aheadBatches = 128
)

// Predict writes a row of CSV for each row of the table, in order.
func (j *Job) Predict(ctx context.Context, out io.Writer) error {
	writer, err := table.NewWriter(out, j.queries, j.config.Request)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ctx, advanced := j.explainWaits(ctx)

	room := semaphore.NewWeighted(aheadBytes)
	asked := make(chan *table.Batch, aheadBatches) // room keeps it from filling
	var readErr error
	queries := func(yield func(messages.Query) bool) {
		for {
			var batch *table.Batch
			if batch, readErr = j.queries.Next(j.config.Batch); readErr != nil {
				return
			}
			batch.X = nil // the aggregator codes the values itself
			if readErr = room.Acquire(ctx, weigh(batch)); readErr != nil {
				return
			}
			asked <- batch
			if !yield(j.queryWithInterval(batch)) {
				return
			}
		}
	}

	written, far, version := 0, 0, ""
	for result, err := range j.client.Stream(ctx, j.config.Model, queries) {
		if err != nil {
			return fmt.Errorf("the batch from row %d: %w", written+1, err)
		}
		advanced()
		batch := <-asked
		if version != "" && result.Version != "" && result.Version != version {
			j.config.Note(fmt.Sprintf("from row %d, version %s of the model answers", written+1, result.Version))
		}
		if err := j.write(ctx, writer, batch, result); err != nil {
			return err
		}
		written, version = written+len(batch.Complete), cmp.Or(result.Version, version)
		far += result.FarRows
		room.Release(weigh(batch))
		j.config.Progress(written)
	}
	if !errors.Is(readErr, io.EOF) {
		return readErr
	}
	if far > 0 {
		j.config.Note(prediction.FarNote(far, written))
	}
	return writer.Flush()
}

func (j *Job) write(ctx context.Context, writer *table.Writer, batch *table.Batch, result *messages.Result) error {
	if len(batch.Values) > 0 && !slices.Equal(result.Classes, j.schema.Classes()) {
		return fmt.Errorf("version %s of model %s has other classes than the output's columns; run ingest again", result.Version, result.Model)
	}
	p, err := j.withInterval(ctx, batch, result)
	if err != nil {
		return err
	}
	if err := writer.Write(batch, p); err != nil {
		return err
	}
	return writer.Flush() // the next program in a pipe may be waiting
}

// weigh is the room that a batch takes.
func weigh(batch *table.Batch) int64 {
	return int64(min(max(batch.Bytes, aheadBytes/aheadBatches), aheadBytes/2))
}
