package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/pkg/messages"
)

// steering is the arguments of the commands that change a published name.
type steering struct {
	nameOnBroker
	Wait time.Duration `default:"1m" placeholder:"TIME" help:"How long to wait for running daemons to follow (default: ${default})."`
}

func (c nameOnBroker) withOperator(ctx context.Context, wait time.Duration, use func(trainer.Operator) error) error {
	if !messages.ValidName(c.Name) {
		return c.unknown()
	}
	return c.Administer(ctx, nil, func(store *registry.Registry) error {
		return use(trainer.Operator{Store: store, Name: c.Name, Wait: wait, Log: cli.Warnings()})
	})
}

// steer runs a command, and tells what it did.
func (c steering) steer(ctx context.Context, command func(trainer.Operator, context.Context) (trainer.Outcome, error)) (done trainer.Outcome, err error) {
	err = c.withOperator(ctx, c.Wait, func(o trainer.Operator) (err error) {
		done, err = command(o, ctx)
		return err
	})
	if err == nil || errors.Is(err, trainer.ErrNotAdopted) {
		cli.Note(done.Note)
	}
	return done, err
}

type pauseCmd struct{ steering }

func (c *pauseCmd) Run(ctx context.Context) error {
	_, err := c.steer(ctx, trainer.Operator.Pause)
	return err
}

type resumeCmd struct{ nameOnBroker }

func (c *resumeCmd) Run(ctx context.Context) error {
	_, err := steering{nameOnBroker: c.nameOnBroker}.steer(ctx, trainer.Operator.Resume)
	return err
}

type rollbackCmd struct {
	steering
	To string `placeholder:"VERSION" help:"One that gpstream history marks as stored (default: the last with an earlier fit)."`
}

func (c *rollbackCmd) Run(ctx context.Context) error {
	done, err := c.steer(ctx, func(o trainer.Operator, ctx context.Context) (trainer.Outcome, error) { return o.Rollback(ctx, c.To) })
	if err == nil {
		_, err = fmt.Println(done.Version)
	}
	return err
}

type forgetCmd struct {
	steering
	Revisions string `required:"" placeholder:"A-B" help:"The rows to remove: the A-th to the B-th that it learnt, or one alone."`
}

func (c *forgetCmd) Run(ctx context.Context) error {
	first, last, isRange := strings.Cut(c.Revisions, "-")
	if !isRange {
		last = first
	}
	from, fromErr := strconv.ParseUint(strings.TrimSpace(first), 10, 64)
	to, toErr := strconv.ParseUint(strings.TrimSpace(last), 10, 64)
	if fromErr != nil || toErr != nil {
		return fmt.Errorf("--revisions is %.40q; give the first and the last, such as 501-510", c.Revisions)
	}
	done, err := c.steer(ctx, func(o trainer.Operator, ctx context.Context) (trainer.Outcome, error) { return o.Forget(ctx, from, to) })
	if err == nil {
		_, err = fmt.Printf("No answer of model %s reflects them from revision %d.\n", c.Name, done.Revision)
	}
	return err
}

type historyCmd struct {
	nameOnBroker
	JSON bool `help:"Write a JSON list."`
}

func (c *historyCmd) Run(ctx context.Context) error {
	var events []trainer.Event
	err := c.withOperator(ctx, 0, func(o trainer.Operator) (err error) {
		events, err = o.History(ctx)
		return err
	})
	if err != nil {
		return err
	}
	if c.JSON {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(events)
	}
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "TIME\tEVENT\tREVISION\tVERSION\tSTATE\tROWS\tHELD BACK\tBY\tWHY")
	for _, event := range events {
		cells := describeEvent(event)
		for i, cell := range cells {
			cells[i] = cmp.Or(cli.Printable(cell), "-")
		}
		fmt.Fprintln(out, strings.Join(cells, "\t"))
	}
	return out.Flush()
}

func describeEvent(e trainer.Event) []string {
	var when, state, rows, score string
	if !e.Time.IsZero() {
		when = e.Time.Format(time.RFC3339)
	}
	switch {
	case e.Current:
		state = "current"
	case e.Stored:
		state = "stored"
	}
	if e.Rows > 0 {
		rows = strconv.Itoa(e.Rows)
	}
	switch {
	case e.RMSE != nil:
		score = fmt.Sprintf("RMSE %.4g", *e.RMSE)
	case e.NLPD != nil:
		score = fmt.Sprintf("NLPD %.3f", *e.NLPD)
	}
	return []string{when, string(e.Kind), strconv.FormatUint(e.Revision, 10), e.Version, state, rows, score, e.By, e.Why}
}
