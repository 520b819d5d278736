// Package registry keeps in JetStream everything that outlives a daemon: the
// query queue and the results, the models, DGEA's epochs, and the heartbeats
// that say which daemon serves what.
package registry

import (
	"context"
	"errors"
	"io"
	"sync/atomic"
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

	streams streams
	fullAt  atomic.Pointer[time.Time] // when a write was last refused for lack of room

	models, epochs, members bucket
	objects                 objectStore
}

// bucket and objectStore leave out the library's watches and downloads. Package pull says why.
type bucket interface {
	Get(ctx context.Context, key string) (jetstream.KeyValueEntry, error)
	Put(ctx context.Context, key string, value []byte) (uint64, error)
	Create(ctx context.Context, key string, value []byte, options ...jetstream.KVCreateOpt) (uint64, error)
	Update(ctx context.Context, key string, value []byte, revision uint64) (uint64, error)
	Delete(ctx context.Context, key string, options ...jetstream.KVDeleteOpt) error
	Purge(ctx context.Context, key string, options ...jetstream.KVDeleteOpt) error
}

type objectStore interface {
	GetInfo(ctx context.Context, name string, options ...jetstream.GetObjectInfoOpt) (*jetstream.ObjectInfo, error)
	Put(ctx context.Context, meta jetstream.ObjectMeta, data io.Reader) (*jetstream.ObjectInfo, error)
}

// ErrNotSetUp reports a server on which gpstream has never run.
var ErrNotSetUp = errors.New("no model has been published on this server, and no daemon has run")

// Open binds to the streams and buckets, and changes nothing.
func Open(ctx context.Context, js jetstream.JetStream) (*Registry, error) {
	r := newRegistry(js, Storage{})
	return r, r.bind(ctx)
}

// Create is Open after making whatever is absent.
func Create(ctx context.Context, js jetstream.JetStream, storage Storage) (*Registry, error) {
	r := newRegistry(js, storage)
	if err := r.provision(ctx); err != nil {
		return nil, err
	}
	return r, r.bind(ctx)
}

// Await is Create for daemons. It tries until ctx ends, since a cluster may be
// electing its leader, or another user may be the one allowed to create streams.
func Await(ctx context.Context, js jetstream.JetStream, storage Storage, log zerolog.Logger) (*Registry, error) {
	var backoff retry.Backoff
	var throttled throttle.Log
	for {
		r, err := Create(ctx, js, storage)
		if err == nil {
			return r, nil
		}
		if !backoff.Wait(ctx) {
			return nil, ctx.Err()
		}
		throttled.Warn(log, err, "waiting for JetStream")
	}
}

func newRegistry(js jetstream.JetStream, storage Storage) *Registry {
	return &Registry{conn: js.Conn(), js: js, link: pull.NewLink(js), storage: storage}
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
	return r.Explain("open the buckets", err)
}

// Conn returns the connection that r was opened on.
func (r *Registry) Conn() *nats.Conn { return r.conn }

// JetStream returns the JetStream context of that connection.
func (r *Registry) JetStream() jetstream.JetStream { return r.js }

// Link is how to take messages from that connection.
func (r *Registry) Link() *pull.Link { return r.link }
