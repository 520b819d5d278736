// Package registry keeps in JetStream everything that outlives a daemon: the
// query queue and the results, the models, DGEA's epochs, and the heartbeats
// that say which daemon serves what.
package registry

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// apiTimeout bounds a request to JetStream, which a cluster without a leader
// drops. The library applies its own only to a context that has no deadline.
const apiTimeout = 5 * time.Second

// Registry is safe for concurrent use.
type Registry struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	link    *pull.Link
	storage Storage

	models  jetstream.KeyValue
	epochs  jetstream.KeyValue
	members jetstream.KeyValue
	objects jetstream.ObjectStore
}

// ErrNotSetUp reports a server on which gpstream has never run.
var ErrNotSetUp = errors.New("no model has been published on this server, and no daemon has run")

// Open binds to the streams and buckets, and changes nothing.
func Open(ctx context.Context, conn *nats.Conn) (*Registry, error) {
	r, err := newRegistry(conn, Storage{})
	if err != nil {
		return nil, err
	}
	return r, r.bind(ctx)
}

// Create is Open after making whatever is absent.
func Create(ctx context.Context, conn *nats.Conn, storage Storage) (*Registry, error) {
	r, err := newRegistry(conn, storage)
	if err != nil {
		return nil, err
	}
	if err := r.provision(ctx); err != nil {
		return nil, err
	}
	return r, r.bind(ctx)
}

// Await is Create for daemons. It tries until ctx ends, since a cluster may be
// electing its leader, or another user may be the one allowed to create streams.
func Await(ctx context.Context, conn *nats.Conn, storage Storage, log zerolog.Logger) (*Registry, error) {
	var backoff retry.Backoff
	var throttled throttle.Log
	for {
		r, err := Create(ctx, conn, storage)
		if err == nil {
			return r, nil
		}
		if !backoff.Wait(ctx) {
			return nil, ctx.Err()
		}
		throttled.Warn(log, err, "waiting for JetStream")
	}
}

func newRegistry(conn *nats.Conn, storage Storage) (*Registry, error) {
	js, err := jetstream.New(conn)
	return &Registry{conn: conn, js: js, link: pull.NewLink(js), storage: storage}, err
}

func (r *Registry) bind(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	r.models, err = r.js.KeyValue(ctx, catalog.Bucket)
	if err == nil {
		r.epochs, err = r.js.KeyValue(ctx, epochBucket)
	}
	if err == nil {
		r.members, err = r.js.KeyValue(ctx, memberBucket)
	}
	if err == nil {
		r.objects, err = r.js.ObjectStore(ctx, objectBucket)
	}
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return ErrNotSetUp
	}
	return explain("open the buckets", err)
}

// Conn returns the connection that r was opened on.
func (r *Registry) Conn() *nats.Conn { return r.conn }

// JetStream returns the JetStream context of that connection.
func (r *Registry) JetStream() jetstream.JetStream { return r.js }

// Link is how to take messages from that connection.
func (r *Registry) Link() *pull.Link { return r.link }

// explain adds the likely remedy to an error from the JetStream API.
func explain(what string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled),
		errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return fmt.Errorf("%s: JetStream is off for this server or account; start nats-server with -js", what)
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%s: the broker did not answer; check this user's permissions, and that the cluster has a leader", what)
	}
	return fmt.Errorf("%s: %w", what, err)
}
