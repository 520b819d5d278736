// Command ingest sends the rows of a table through the gpstream pipeline, and
// writes their predictions as CSV.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/service/ingest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

type command struct {
	Table  []string `arg:"" help:"Rows to predict or to learn, or - for standard input."`
	Model  string   `required:"" placeholder:"NAME" help:"The published model to ask."`
	Out    string   `xor:"out" placeholder:"FILE" help:"Write here, once all rows are answered (default: standard output, as they are)."`
	Batch  int      `default:"1000" placeholder:"N" help:"Rows in each query; fewer if they are too wide (default: ${default})."`
	Keep   []string `xor:"keep" placeholder:"COL" help:"Columns to copy to the output, by name or position."`
	NoWait bool     `xor:"keep" help:"Only queue the rows, and write the id under which each one's result will be stored."`
	Learn  bool     `xor:"keep,out" help:"Have the model learn the rows, which need its target; ends when they are in use."`

	cli.OutputFlags
	cli.RuleFlags
	cli.TableFlags
	cli.NATSFlags
	InboxPrefix string `group:"NATS" placeholder:"PREFIX" help:"Subject prefix for replies, if this user may not subscribe to _INBOX."`
}

func main() {
	cli.Run("ingest", "Send a table through the gpstream daemons and write its predictions as CSV.", &command{})
}

func (c *command) Run(ctx context.Context) error {
	if c.Batch < 1 || c.Batch > messages.MaxRows {
		return fmt.Errorf("--batch is %d; give from 1 to %d rows", c.Batch, messages.MaxRows)
	}
	options, err := c.Options()
	if err != nil {
		return err
	}
	request, err := c.Request()
	if err != nil {
		return err
	}
	if c.Learn && (options != combine.Options{} || request.Quantiles != nil || request.Above != nil || request.Samples > 0 || prediction.Extras(request) != nil) {
		return errors.New("--learn predicts nothing; leave out the flags for rules and outputs")
	}
	if err := cli.CheckOutput(c.Out, c.Table...); err != nil {
		return err
	}
	rows, err := c.Open(c.Table, cli.Note)
	if err != nil {
		return err
	}
	defer rows.Close()
	settings := c.Settings()
	settings.InboxPrefix = c.InboxPrefix
	conn, err := natsconn.Dial(settings, natsconn.Client, cli.Warnings())
	if err != nil {
		return err
	}
	defer natsconn.Close(conn)

	var progress cli.Progress
	defer progress.Close()
	job, err := ingest.New(ctx, settings.JetStream(conn), rows, ingest.Config{
		Model: c.Model, Options: options, Batch: c.Batch, Keep: c.Keep, Learn: c.Learn, Request: request, Note: cli.Note,
		Progress: func(rows int) {
			if c.Out != "" || c.Learn { // or the bar would be drawn among the rows
				progress.Show("rows", rows, -1)
			}
		},
	})
	if err != nil {
		return err
	}
	if c.Learn {
		learnt, err := job.Learn(ctx)
		progress.Close()
		if learnt.Rows > 0 {
			fmt.Printf("Model %s learnt %s, and is at revision %d.\n", c.Model, english.Plural(learnt.Rows, "row", ""), learnt.Revision)
			fmt.Printf("Their revisions are %s.\n", learnt.Revisions)
		}
		return err
	}
	run := job.Predict
	if c.NoWait {
		run = job.Submit
	}
	return cli.WriteOutput(c.Out, func(w io.Writer) error { return run(ctx, w) })
}
