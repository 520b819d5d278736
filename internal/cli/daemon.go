package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/monitor"
)

// DaemonFlags are what expertd and aggregatord have in common.
type DaemonFlags struct {
	Model   []string `placeholder:"NAME" help:"Serve only these models (default: every one that is published)."`
	Metrics string   `group:"Monitoring" placeholder:"ADDR" help:"Serve /metrics, /healthz and /readyz here, such as 127.0.0.1:9090."`
	LogFlags
	NATSFlags
	StorageFlags
}

// Service is a daemon at work.
type Service interface {
	Ready() error
	Close() // finishes the work in hand first
}

// StartService starts a Service on an open registry.
type StartService func(*registry.Registry, zerolog.Logger) (Service, error)

// Serve waits for the broker, starts the service, and closes it when ctx ends.
func (f DaemonFlags) Serve(ctx context.Context, role natsconn.Role, metrics *prometheus.Registry, start StartService) error {
	err := f.serve(ctx, role, metrics, start)
	if errors.Is(err, context.Canceled) {
		return nil // told to stop while it waited
	}
	return err
}

func (f DaemonFlags) serve(ctx context.Context, role natsconn.Role, metrics *prometheus.Registry, start StartService) error {
	for _, name := range f.Model {
		if err := catalog.CheckName(name); err != nil {
			return fmt.Errorf("--model: %s", err.Message)
		}
	}
	storage, err := f.Storage()
	if err != nil {
		return err
	}
	log := f.Logger()
	status, err := monitor.Start(f.Metrics, metrics, log)
	if err != nil {
		return err
	}
	defer status.Close()
	conn, err := natsconn.Await(ctx, f.Settings(), role, log)
	if err != nil {
		return err
	}
	defer natsconn.Close(conn)
	store, err := registry.Await(ctx, f.Settings().JetStream(conn), storage, log)
	if err != nil {
		return err
	}
	service, err := start(store, log)
	if err != nil {
		return err
	}
	status.SetReady(service.Ready)

	<-ctx.Done()
	log.Info().Msg("draining; a second signal stops at once")
	status.SetReady(func() error { return errors.New("draining") })
	service.Close()
	return nil
}
