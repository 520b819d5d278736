package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize/english"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/pkg/messages"
)

// learnFlags let a name take new rows.
type learnFlags struct {
	Learn  bool    `group:"Learning" help:"Take new rows from ingest --learn, gp.learn.NAME and HTTP."`
	Window *int    `group:"Learning" placeholder:"N" help:"Keep only the latest N rows."`
	Learnt *string `group:"Learning" enum:"keep,drop" placeholder:"keep|drop" help:"If the name has learnt rows that the file lacks: add them to it, or drop them."`
}

func (f learnFlags) terms() (terms trainer.Terms, err error) {
	terms.Learn = f.Learn
	if f.Learnt != nil {
		terms.Learnt = trainer.Fate(*f.Learnt)
	}
	switch {
	case f.Window != nil && !f.Learn:
		return terms, errors.New("--window is for a name that learns; add --learn")
	case terms.Learnt == trainer.Keep && !f.Learn:
		return terms, errors.New("--learnt keep needs --learn; to stop learning and keep the rows, publish the file from `gpstream pull`")
	}
	terms.Window, err = checkWindow(f.Window)
	return terms, err
}

type trainerCmd struct {
	Memory cli.Bytes `default:"4GiB" placeholder:"SIZE" help:"Memory to stay within; names wait for their turn if it is short (default: ${default})."`
	cli.DaemonFlags
}

func (c *trainerCmd) Run(ctx context.Context) error {
	cli.LimitMemory(c.Memory)
	cli.YieldProcessors() // queries come first
	metrics := prometheus.NewRegistry()
	return c.Serve(ctx, natsconn.Trainer, metrics, func(r *registry.Registry, log zerolog.Logger) (cli.Service, error) {
		return trainer.Start(r, trainer.Config{Models: c.Model, Memory: int64(c.Memory), Metrics: metrics, Log: log}), nil
	})
}

// nameOnBroker is the argument of the commands that act on a published name.
type nameOnBroker struct {
	Name string `arg:"" help:"The published model."`
	cli.NATSFlags
}

// withStatus connects, and passes on the state of the name, or nil if it is not published.
func (c nameOnBroker) withStatus(ctx context.Context, use func(*registry.Registry, *registry.ModelStatus) error) error {
	if !messages.ValidName(c.Name) {
		return c.unknown()
	}
	return c.Administer(ctx, nil, func(store *registry.Registry) error {
		status, err := store.Status(ctx, cli.Warnings())
		if err != nil {
			return err
		}
		for _, m := range status.Models {
			if m.Name == c.Name {
				return use(store, &m)
			}
		}
		return use(store, nil)
	})
}

func (c nameOnBroker) unknown() error { return errors.New(catalog.Unknown(c.Name).Message) }

type pullCmd struct {
	nameOnBroker
	Out string `required:"" placeholder:"MODEL" help:"The model file to write."`
}

func (c *pullCmd) Run(ctx context.Context) error {
	if err := checkModelOutput(c.Out); err != nil {
		return err
	}
	return c.withStatus(ctx, func(store *registry.Registry, status *registry.ModelStatus) error {
		if status == nil {
			return c.unknown()
		}
		m, err := trainer.Pull(ctx, store, c.Name)
		if err != nil {
			return err
		}
		detail := "as it was published"
		if l := status.Learning; l != nil {
			detail = fmt.Sprintf("at revision %d", max(l.Revision, m.Head.History.Revision))
			if l.Waiting > 0 {
				cli.Note(fmt.Sprintf("%s still waited to be learnt, and may be missing from the file", english.Plural(int(l.Waiting), "message", "")))
			}
		}
		return saveAndSummarise(m, c.Out, detail)
	})
}

type unpublishCmd struct {
	nameOnBroker
}

func (c *unpublishCmd) Run(ctx context.Context) error {
	return c.withStatus(ctx, func(store *registry.Registry, status *registry.ModelStatus) error {
		// Even for an unknown name, since an earlier try may have withdrawn it and left its rows.
		if err := store.Unpublish(ctx, c.Name, cli.Warnings()); err != nil {
			return err
		}
		if status == nil {
			return c.unknown()
		}
		if l := status.Learning; l != nil && l.Revision > 0 {
			cli.Note(fmt.Sprintf("dropped the rows that %s had learnt, up to revision %d", c.Name, l.Revision))
		}
		return nil
	})
}
