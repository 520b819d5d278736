package main

import (
	"context"
	"errors"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/remotefit"
	"github.com/gpstream/gpstream/internal/core/train"
)

// workerFlags spread training over the expertd daemons.
type workerFlags struct {
	cli.NATSFlags
}

// distribute gives the runner its workers if --server was given. NATS_URL alone does not
// count: a variable set for other commands should not send training rows away.
func (f workerFlags) distribute(ctx context.Context, runner *train.Runner) (disconnect func(), err error) {
	if f.Server == "" {
		return func() {}, nil
	}
	log := cli.Warnings()
	conn, err := natsconn.Dial(f.Settings(), natsconn.Admin, log)
	if err != nil {
		return nil, err
	}
	store, err := registry.Open(ctx, f.Settings().JetStream(conn))
	if errors.Is(err, registry.ErrNotSetUp) {
		err = remotefit.ErrNoWorkers
	}
	var workers *remotefit.Workers
	if err == nil {
		workers, err = remotefit.NewWorkers(ctx, store, log)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	runner.Workers, runner.Summers = workers, workers
	return func() { natsconn.Close(conn) }, nil
}
