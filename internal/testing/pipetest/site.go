package pipetest

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/client"
)

// timeout is far longer than any test takes, even on a busy machine.
const timeout = 5 * time.Minute

// Site is a broker, and whatever a test runs against it. All of it stops when
// the test ends, and any failure to set it up fails the test.
type Site struct {
	T        testing.TB
	Ctx      context.Context
	Settings natsconn.Settings
	Conn     *nats.Conn // a client's
	Client   *client.Client
	Registry *registry.Registry // an administrator's
}

// NewSite starts a broker in this process.
func NewSite(t testing.TB, config broker.Config, storage registry.Storage) *Site {
	t.Helper()
	if config.DataDir == "" {
		config.DataDir = t.TempDir()
	}
	b, err := broker.Start(config, zerolog.Nop())
	Must(t, err)
	t.Cleanup(b.Close)
	return Attach(t, b.Settings(), storage)
}

// Attach uses a broker that is running, or soon will be.
func Attach(t testing.TB, settings natsconn.Settings, storage registry.Storage) *Site {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	t.Cleanup(cancel)
	s := &Site{T: t, Ctx: ctx, Settings: settings}
	s.Conn = s.Connect(natsconn.Client)
	s.Client = client.NewInDomain(s.Conn, settings.Domain)
	s.Registry = s.open(natsconn.Admin, storage)
	return s
}

// Must ends the test if err is not nil.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Connect returns a new connection.
func (s *Site) Connect(role natsconn.Role) *nats.Conn {
	s.T.Helper()
	conn, err := natsconn.Await(s.Ctx, s.Settings, role, zerolog.Nop())
	Must(s.T, err)
	s.T.Cleanup(conn.Close)
	return conn
}

func (s *Site) open(role natsconn.Role, storage registry.Storage) *registry.Registry {
	s.T.Helper()
	r, err := registry.Await(s.Ctx, s.Settings.JetStream(s.Connect(role)), storage, zerolog.New(zerolog.NewTestWriter(s.T)))
	Must(s.T, err)
	return r
}

// Daemon is a service running in this process.
type Daemon struct {
	Conn *nats.Conn // closing it is as near as a goroutine comes to being killed
	Stop func()     // drains; it may be called twice
}

func (s *Site) daemon(r *registry.Registry, stop func()) Daemon {
	d := Daemon{Conn: r.Conn(), Stop: sync.OnceFunc(func() { stop(); natsconn.Close(r.Conn()) })}
	s.T.Cleanup(d.Stop)
	return d
}

// StartExpert runs an expert.
func (s *Site) StartExpert(config expert.Config) Daemon {
	s.T.Helper()
	r := s.open(natsconn.Expert, registry.Storage{})
	e, err := expert.Start(r, config)
	Must(s.T, err)
	return s.daemon(r, e.Close)
}

// StartAggregator runs an aggregator.
func (s *Site) StartAggregator(config aggregator.Config) Daemon {
	s.T.Helper()
	r := s.open(natsconn.Aggregator, registry.Storage{})
	a, err := aggregator.Start(r, config)
	Must(s.T, err)
	Must(s.T, r.Conn().Flush()) // so that the broker knows of its subscriptions
	return s.daemon(r, a.Close)
}

// StartTrainer runs a trainer.
func (s *Site) StartTrainer(config trainer.Config) Daemon {
	s.T.Helper()
	r := s.open(natsconn.Trainer, registry.Storage{})
	return s.daemon(r, trainer.Start(r, config).Close)
}

// Publish points name at m.
func (s *Site) Publish(name string, m *Model) registry.Ref {
	s.T.Helper()
	return s.persist(func() (registry.Ref, error) { return s.Registry.Publish(s.Ctx, name, m.Model, zerolog.Nop()) })
}

// persist tries again as the commands do, since a new cluster may drop a request while it elects its leaders.
func (s *Site) persist(publish func() (registry.Ref, error)) (ref registry.Ref) {
	s.T.Helper()
	Must(s.T, registry.Persist(s.Ctx, s.Registry.Conn(), func() (err error) {
		ref, err = publish()
		return err
	}))
	return ref
}

// Serve publishes m, and waits until the daemons answer with it.
func (s *Site) Serve(name string, m *Model) registry.Ref {
	s.T.Helper()
	ref := s.Publish(name, m)
	Must(s.T, s.Registry.AwaitReady(s.Ctx, ref, zerolog.Nop()))
	s.Eventually(func() error { _, err := s.Client.Ready(s.Ctx, name); return err }) // an aggregator's view may be behind this one
	return ref
}

// AwaitView waits for the registry to show something.
func (s *Site) AwaitView(what string, shows func(*registry.View) bool) *registry.View {
	s.T.Helper()
	ctx, cancel := context.WithCancel(s.Ctx)
	defer cancel()
	var last *registry.View
	for views := s.Registry.Follow(ctx, zerolog.Nop()); ; {
		select {
		case last = <-views:
			if shows(last) {
				return last
			}
		case <-ctx.Done():
			s.T.Fatalf("gave up waiting for %s; the last view was %+v", what, last)
		}
	}
}

// Eventually repeats check until it returns nil, for states that announce
// themselves by no event.
func (s *Site) Eventually(check func() error) {
	s.T.Helper()
	for backoff := new(retry.Backoff); ; {
		err := check()
		if err == nil {
			return
		}
		if !backoff.Wait(s.Ctx) {
			s.T.Fatalf("gave up waiting: %v", err)
		}
	}
}
