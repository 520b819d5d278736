// Command aggregatord routes queries to the experts, and combines their answers.
package main

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
)

type command struct {
	RegroupEvery time.Duration `default:"30s" placeholder:"TIME" help:"How often DGEA learns its groups from recent queries; 0 for never (default: ${default})."`
	Patience     time.Duration `default:"2m" placeholder:"TIME" help:"How long a queued query waits for a shard that nobody serves (default: ${default})."`
	cli.WaitFlag
	cli.HTTPFlags
	cli.DaemonFlags
}

func main() {
	cli.Run("aggregatord", "Route queries to the experts and publish their combined answers.", &command{})
}

func (c *command) Run(ctx context.Context) error {
	switch {
	case c.RegroupEvery < 0:
		return errors.New("--regroup-every must be a time like 30s, or 0")
	case c.Patience < time.Second:
		return errors.New("--patience must be at least 1s")
	}
	if err := c.CheckWait(); err != nil {
		return err
	}
	metrics := prometheus.NewRegistry()
	web, err := c.StartGateway(metrics, c.Logger())
	if err != nil {
		return err
	}
	defer web.Close()
	return c.Serve(ctx, natsconn.Aggregator, metrics, func(r *registry.Registry, log zerolog.Logger) (cli.Service, error) {
		a, err := aggregator.Start(r, aggregator.Config{
			Models: c.Model, Patience: c.Patience, MaxWait: c.MaxWait, RegroupEvery: c.RegroupEvery, Metrics: metrics, Log: log,
		})
		if err != nil || c.HTTP == "" {
			return a, err
		}
		return withGateway(ctx, a, web, c.Settings(), log)
	})
}
