package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/service/trainer"
)

type publishCmd struct {
	Model    string        `arg:"" help:"The model file."`
	Name     string        `required:"" placeholder:"NAME" help:"What queries call it."`
	Wait     time.Duration `default:"30s" placeholder:"TIME" help:"How long to wait for running daemons to change over (default: ${default})."`
	Versions *int          `placeholder:"N" help:"How many versions to keep for rolling back, this one included (default: 3, or what the name was last given)."`
	learnFlags
	cli.NATSFlags
	cli.StorageFlags
}

func (c *publishCmd) Run(ctx context.Context) error {
	if err := catalog.CheckName(c.Name); err != nil {
		return fmt.Errorf("--name: %s", err.Message)
	}
	storage, err := c.Storage()
	if err != nil {
		return err
	}
	terms, err := c.terms()
	if err != nil {
		return err
	}
	if c.Versions != nil {
		if terms.Versions = *c.Versions; terms.Versions < 1 || terms.Versions > catalog.MaxVersions {
			return fmt.Errorf("--versions is %d; give from 1 to %d", terms.Versions, catalog.MaxVersions)
		}
	}
	m, err := model.Load(c.Model)
	if err != nil {
		return err
	}
	return c.Administer(ctx, &storage, func(store *registry.Registry) error { return c.publish(ctx, store, m, terms) })
}

func (c *publishCmd) publish(ctx context.Context, store *registry.Registry, m *model.Model, terms trainer.Terms) error {
	log := cli.Warnings()
	ref, note, err := trainer.Publish(ctx, store, c.Name, m, terms, log)
	if err != nil {
		return err
	}
	if note != "" {
		cli.Note(note)
	}
	if _, err := fmt.Println(ref.Version); err != nil || c.Wait <= 0 {
		return err
	}

	ctx, cancel := context.WithTimeout(ctx, c.Wait)
	defer cancel()
	err = store.AwaitAdoption(ctx, ref, log)
	if tooOld, ok := errors.AsType[*registry.TooOldError](err); ok {
		cli.Note("published, but any earlier version goes on answering until these daemons are upgraded:")
		for _, cause := range tooOld.Causes {
			cli.Note(cause)
		}
		return nil
	}
	if errors.Is(err, registry.ErrReplaced) && terms.Learn { // by a trainer's next version
		return nil
	}
	if errors.Is(err, context.DeadlineExceeded) {
		cli.Note("published, but an earlier version answers until every shard of this one is served; see `gpstream status`")
		return nil
	}
	return err
}
