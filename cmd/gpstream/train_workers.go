package main

import (
	"context"
	"errors"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/distributed"
	"github.com/gpstream/gpstream/internal/link"
	"github.com/gpstream/gpstream/internal/registry"
	"github.com/gpstream/gpstream/internal/train"
)

// workerFlags spread training over the expertd daemons.
type workerFlags struct {
	cli.NATSFlags
}

// distribute gives o its workers if --server was given. NATS_URL alone does not
// count: a variable set for other commands should not send training rows away.
func (f workerFlags) distribute(ctx context.Context, o *train.Options) (disconnect func(), err error) {
	if f.Server == "" {
		return func() {}, nil
	}
	log := cli.Warnings()
	conn, err := link.Dial(f.Settings(), link.Admin, log)
	if err != nil {
		return nil, err
	}
	store, err := registry.Open(ctx, conn)
	if errors.Is(err, registry.ErrNotSetUp) {
		err = distributed.ErrNoWorkers
	}
	if err == nil {
		o.Workers, err = distributed.NewWorkers(ctx, store, log)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return func() { link.Close(conn) }, nil
}
