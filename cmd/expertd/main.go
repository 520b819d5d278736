// Command expertd serves shards of Gaussian-process experts over NATS.
package main

import (
	"context"
	"errors"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/expert"
)

type command struct {
	Shards   []int     `placeholder:"N" help:"Serve exactly these shards, numbered from 0 (default: an even share with the other daemons)."`
	Replicas int       `default:"1" placeholder:"N" help:"Daemons that serve each shard (default: ${default})."`
	Memory   cli.Bytes `default:"4GiB" placeholder:"SIZE" help:"Memory to stay within, most of it for factorisations (default: ${default})."`
	cli.DaemonFlags
}

func main() {
	cli.Run("expertd", "Serve shards of the published models. Start more to go faster.", &command{})
}

func (c *command) Run(ctx context.Context) error {
	switch {
	case c.Replicas < 1:
		return errors.New("--replicas must be at least 1")
	case c.Memory <= 0:
		return errors.New("--memory must be a size like 4GiB")
	case len(c.Shards) > 0 && slices.Min(c.Shards) < 0:
		return errors.New("--shards are numbered from 0")
	}
	cli.LimitMemory(c.Memory)
	metrics := prometheus.NewRegistry()
	return c.Serve(ctx, natsconn.Expert, metrics, func(r *registry.Registry, log zerolog.Logger) (cli.Service, error) {
		return expert.Start(r, expert.Config{
			Models: c.Model, Shards: slices.Compact(slices.Sorted(slices.Values(c.Shards))), Replicas: c.Replicas,
			Memory: int64(c.Memory), Metrics: metrics, Log: log,
		})
	})
}
