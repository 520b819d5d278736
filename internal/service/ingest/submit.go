package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Submit queues the table without waiting for answers. It writes a row of CSV
// for each query: its id, the span of the table's rows that it is from, and
// how many of those it holds, since rows with a missing value are left out.
func (j *Job) Submit(ctx context.Context, out io.Writer) error {
	if _, err := fmt.Fprintln(out, "id,first_row,last_row,rows"); err != nil {
		return err
	}
	for read := 0; ; {
		batch, err := j.queries.Next(j.config.Batch)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = j.submit(ctx, out, batch, read)
		}
		if err != nil {
			return err
		}
		read += len(batch.Complete)
		j.config.Progress(read)
	}
}

func (j *Job) submit(ctx context.Context, out io.Writer, batch *table.Batch, before int) error {
	var places []int // in the table, of the rows still to queue
	for i, complete := range batch.Complete {
		if complete {
			places = append(places, before+i+1)
		}
	}
	var backoff retry.Backoff
	for query := j.query(batch); len(places) > 0; {
		receipts, err := j.client.Submit(ctx, j.config.Model, query)
		for _, receipt := range receipts {
			if _, err := fmt.Fprintf(out, "%s,%d,%d,%d\n", receipt.ID, places[0], places[receipt.Rows-1], receipt.Rows); err != nil {
				return err
			}
			places, query = places[receipt.Rows:], payload.After(query, receipt.Rows)
		}
		if err != nil && !j.waitForRoom(ctx, err, &backoff) {
			return fmt.Errorf("queue the rows from %d on: %w", places[0], err)
		}
	}
	return nil
}

func (j *Job) waitForRoom(ctx context.Context, err error, backoff *retry.Backoff) bool {
	refusal, ok := errors.AsType[*messages.Error](err)
	if !ok || refusal.Code != messages.Overloaded {
		return false
	}
	j.noteFull(refusal)
	return backoff.Wait(ctx)
}
