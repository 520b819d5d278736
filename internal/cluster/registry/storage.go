package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/pkg/messages"
)

const (
	objectBucket = "GP_PARTS"   // heads and shards, named <model>/<version>/<part>
	epochBucket  = "GP_EPOCHS"  // DGEA groupings, keyed <model>.<version>
	memberBucket = "GP_MEMBERS" // heartbeats, keyed <role>.<id>
)

// Storage sizes the streams. A zero field means the default for a stream that
// is being created, and leaves one that exists as it is. So one program started
// with a flag changes it for all, and no other changes it back.
type Storage struct {
	Replicas    int           // copies of every stream and bucket; 1
	QueueLength int64         // waiting queries; 1,000,000
	QueueBytes  int64         // of waiting queries; 1 GiB
	Retention   time.Duration // of results; 24 h
	ResultBytes int64         // of results, the oldest going first; 1 GiB
	LogBytes    int64         // of learnt rows that no version has yet, and as much of those that wait; 256 MiB
}

// dedupeWindow is how long the broker remembers the ids of stored messages.
const dedupeWindow = 2 * time.Minute

func (s Storage) sizeQueue(c *jetstream.StreamConfig) {
	s.replicate(c)
	c.MaxMsgs = cmp.Or(s.QueueLength, c.MaxMsgs, 1_000_000)
	c.MaxBytes = cmp.Or(s.QueueBytes, c.MaxBytes, 1<<30)
}

func (s Storage) sizeResults(c *jetstream.StreamConfig) {
	s.replicate(c)
	c.MaxAge = cmp.Or(s.Retention, c.MaxAge, 24*time.Hour)
	c.MaxBytes = cmp.Or(s.ResultBytes, c.MaxBytes, 1<<30)
	c.Duplicates = min(dedupeWindow, cmp.Or(c.MaxAge, dedupeWindow))
}

func (s Storage) sizeLog(c *jetstream.StreamConfig) {
	s.replicate(c)
	c.MaxBytes = cmp.Or(s.LogBytes, c.MaxBytes, 256<<20)
}

func (s Storage) replicate(c *jetstream.StreamConfig) { c.Replicas = cmp.Or(s.Replicas, c.Replicas, 1) }

// resource is a stream, or the stream behind a bucket.
type resource struct {
	stream string
	size   func(*jetstream.StreamConfig)
	create func(context.Context) error // nil to leave it absent
}

func (r *Registry) stream(config jetstream.StreamConfig, size func(*jetstream.StreamConfig)) resource {
	size(&config)
	return resource{config.Name, size, func(ctx context.Context) error {
		_, err := r.js.CreateStream(ctx, config)
		return err
	}}
}

func (r *Registry) resources() []resource {
	bucket := func(config jetstream.KeyValueConfig) resource {
		config.Replicas = r.storage.Replicas
		return resource{"KV_" + config.Bucket, r.storage.replicate, func(ctx context.Context) error {
			_, err := r.js.CreateKeyValue(ctx, config)
			return err
		}}
	}
	return []resource{
		r.stream(jetstream.StreamConfig{
			Name:        messages.QueryStream,
			Description: "gpstream: queries that wait for an answer",
			Subjects:    []string{messages.QuerySubject("*")},
			Retention:   jetstream.WorkQueuePolicy,
			Discard:     jetstream.DiscardNew, // refuse new work; never evict accepted work
			Duplicates:  dedupeWindow,
		}, r.storage.sizeQueue),
		r.stream(jetstream.StreamConfig{
			Name:        messages.ResultStream,
			Description: "gpstream: results",
			Subjects:    []string{messages.ResultSubject("*", "*")},
			AllowDirect: true,
		}, r.storage.sizeResults),
		bucket(jetstream.KeyValueConfig{Bucket: catalog.Bucket, Description: "gpstream: the version that each name stands for"}),
		bucket(jetstream.KeyValueConfig{Bucket: epochBucket, Description: "gpstream: DGEA groupings"}),
		bucket(jetstream.KeyValueConfig{Bucket: memberBucket, Description: "gpstream: heartbeats", TTL: memberTTL}),
		{"OBJ_" + objectBucket, r.storage.replicate, func(ctx context.Context) error {
			_, err := r.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
				Bucket: objectBucket, Description: "gpstream: heads and shards of models", Replicas: r.storage.Replicas,
			})
			return err
		}},
	}
}

// provision looks before it writes, so that a user who may only read the
// streams' configuration gets through when there is nothing to change.
func (r *Registry) provision(ctx context.Context) error {
	resources := r.resources()
	if r.storage != (Storage{}) {
		resources = append(resources, resource{stream: rowlog.Stream, size: r.storage.sizeLog}, resource{stream: messages.LearnStream, size: r.storage.sizeLog})
	}
	return r.ensureAll(ctx, resources...)
}

func (r *Registry) ensureAll(ctx context.Context, resources ...resource) error {
	for _, res := range resources {
		if err := r.ensure(ctx, res); err != nil {
			return explain("set up stream "+res.stream, err)
		}
	}
	return nil
}

func (r *Registry) ensure(ctx context.Context, res resource) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	stream, err := r.js.Stream(ctx, res.stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if res.create == nil {
			return nil
		}
		err = res.create(ctx)
		if !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return err
		}
		stream, err = r.js.Stream(ctx, res.stream) // another program was quicker
	}
	if err != nil || r.storage == (Storage{}) && res.stream != messages.LearnStream {
		return err
	}
	info := stream.CachedInfo()
	config := info.Config
	res.size(&config)
	if reflect.DeepEqual(config, info.Config) {
		return nil
	}
	if config.Discard == jetstream.DiscardNew && exceeds(info.State, config) {
		return fmt.Errorf("%d messages are waiting, and the smaller stream would drop some; let it drain first", info.State.Msgs)
	}
	_, err = r.js.UpdateStream(ctx, config)
	return err
}

func exceeds(state jetstream.StreamState, config jetstream.StreamConfig) bool {
	return config.MaxMsgs > 0 && state.Msgs > uint64(config.MaxMsgs) ||
		config.MaxBytes > 0 && state.Bytes > uint64(config.MaxBytes)
}
