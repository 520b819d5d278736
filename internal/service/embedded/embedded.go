// Package embedded runs the whole pipeline in one process: a broker, an expert,
// an aggregator, and a trainer if models learn.
// They are the daemons' own code, and talk through the
// broker as the daemons do, so more daemons can join them.
package embedded

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/service/trainer"
)

// Config is all optional. With none of it, the pipeline is private, on a free
// loopback port, and silent.
type Config struct {
	Models map[string]*model.Model // to publish, by name
	Terms  trainer.Terms           // for all of them

	Broker       broker.Config
	Storage      registry.Storage
	Memory       int64         // as in [expert.Config]
	RegroupEvery time.Duration // as in [aggregator.Config]
	MaxWait      time.Duration // likewise
	Metrics      prometheus.Registerer
	Log          zerolog.Logger
}

// Pipeline is a running broker, expert and aggregator.
type Pipeline struct {
	broker     *broker.Broker
	expert     *expert.Expert
	aggregator *aggregator.Aggregator
	trainer    *trainer.Trainer
	conns      []*nats.Conn
	log        zerolog.Logger
}

// Start returns once every model in config can be asked.
func Start(ctx context.Context, config Config) (*Pipeline, error) {
	b, err := broker.Start(config.Broker, config.Log.With().Str("part", "broker").Logger())
	if err != nil {
		return nil, err
	}
	p := &Pipeline{broker: b, log: config.Log}
	if err := p.start(ctx, config); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Pipeline) start(ctx context.Context, config Config) error {
	admin, err := p.open(ctx, natsconn.Admin, config.Storage)
	if err != nil {
		return err
	}
	var published []registry.Ref
	for _, name := range slices.Sorted(maps.Keys(config.Models)) {
		ref, note, err := trainer.Publish(ctx, admin, name, config.Models[name], config.Terms, p.log)
		if err != nil {
			return fmt.Errorf("publish model %s: %w", name, err)
		}
		if note != "" {
			p.log.Info().Str("model", name).Msg(note)
		}
		published = append(published, ref)
	}

	store, err := p.open(ctx, natsconn.Expert, config.Storage)
	if err != nil {
		return err
	}
	if p.expert, err = expert.Start(store, expert.Config{Memory: config.Memory, Metrics: config.Metrics, Log: p.log}); err != nil {
		return err
	}
	if store, err = p.open(ctx, natsconn.Aggregator, config.Storage); err != nil {
		return err
	}
	p.aggregator, err = aggregator.Start(store, aggregator.Config{RegroupEvery: config.RegroupEvery, MaxWait: config.MaxWait, Metrics: config.Metrics, Log: p.log})
	if err != nil {
		return err
	}
	for _, ref := range published {
		if err := admin.AwaitReady(ctx, ref, p.log); err != nil {
			return err
		}
	}
	if !config.Terms.Learn {
		return nil
	}
	if store, err = p.open(ctx, natsconn.Trainer, config.Storage); err == nil {
		p.trainer = trainer.Start(store, trainer.Config{Memory: config.Memory / 4, Metrics: config.Metrics, Log: p.log})
	}
	return err
}

func (p *Pipeline) open(ctx context.Context, role natsconn.Role, storage registry.Storage) (*registry.Registry, error) {
	conn, err := p.Connect(role)
	if err != nil {
		return nil, err
	}
	return registry.Create(ctx, p.broker.Settings().JetStream(conn), storage)
}

// URL is where other programs reach the broker.
func (p *Pipeline) URL() string { return p.broker.URL() }

// Connect returns a new connection to the broker, which Close closes. Give a
// [natsconn.Client] one to client.New. It is not safe for concurrent use.
func (p *Pipeline) Connect(role natsconn.Role) (*nats.Conn, error) {
	settings := p.broker.InProcessSettings()
	if role == natsconn.Client {
		settings = p.broker.Settings()
	}
	conn, err := natsconn.Dial(settings, role, p.log)
	if err == nil {
		p.conns = append(p.conns, conn)
	}
	return conn, err
}

// Ready returns nil if both services are.
func (p *Pipeline) Ready() error { return cmp.Or(p.expert.Ready(), p.aggregator.Ready()) }

// View is the aggregator's.
func (p *Pipeline) View() *registry.View { return p.aggregator.View() }

// Shortcut is the aggregator's.
func (p *Pipeline) Shortcut(ctx context.Context, subject string, message []byte) *nats.Msg {
	return p.aggregator.Shortcut(ctx, subject, message)
}

// Close answers the queries in hand, and stops everything.
func (p *Pipeline) Close() {
	if p.trainer != nil {
		p.trainer.Close()
	}
	if p.aggregator != nil {
		p.aggregator.Close()
	}
	if p.expert != nil {
		p.expert.Close()
	}
	for _, conn := range p.conns {
		natsconn.Close(conn)
	}
	p.broker.Close()
}
