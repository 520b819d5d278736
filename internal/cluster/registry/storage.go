package registry

import (
	"cmp"
	"math"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/support/share"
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
	QueueLength int64         // waiting queries of one name; 1,000,000
	QueueBytes  int64         // of waiting queries; 1 GiB
	Retention   time.Duration // of results; 24 h
	ResultBytes int64         // of results, the oldest going first; 1 GiB
	LogBytes    int64         // of learnt rows that no version has yet, and as much of those that wait; 256 MiB
	ModelBytes  int64         // of all versions of all models; no limit
}

// resource is a stream, or the stream behind a bucket. The library would make a bucket
// with a duplicate window that a server may forbid, so all are described here.
type resource struct {
	config jetstream.StreamConfig // of a new one, but for its size in bytes
	asked  wish

	flag      string // that sets its size, if any does
	bytes     int64  // its usual size
	share     int64  // or this fraction of the account's, if that is less
	unlimited bool   // it has a size only if the account requires one

	// perName, for a queue, is how many messages one name may have in it. The broker cannot limit a name's bytes.
	perName func(jetstream.StreamConfig) int64
}

// shared keeps one name from filling a queue.
func (res resource) shared(c jetstream.StreamConfig) jetstream.StreamConfig {
	if res.perName != nil && res.perName(c) > 0 {
		c.MaxMsgsPerSubject, c.DiscardNewPerSubject = res.perName(c), true
	}
	return c
}

// wish is what the flags ask of one stream. A zero field asks nothing.
type wish struct {
	replicas        int
	messages, bytes int64
	age             time.Duration
}

func (w wish) apply(c jetstream.StreamConfig) jetstream.StreamConfig {
	c.Replicas, c.MaxBytes = cmp.Or(w.replicas, c.Replicas, 1), cmp.Or(w.bytes, c.MaxBytes)
	// An earlier release took the same flag for all names together. That stands, since this user may have no right to change it.
	asReleased := c.MaxMsgs == w.messages && (c.MaxMsgsPerSubject <= 0 || c.MaxMsgsPerSubject == w.messages)
	if w.messages != 0 && !asReleased {
		c.MaxMsgs = share.RoomFor(min(w.messages, math.MaxInt64/2))
	}
	if w.age != 0 && w.age != c.MaxAge {
		c.MaxAge, c.Duplicates = w.age, 0 // the server picks a window that suits the age and its own limit
	}
	return c
}

// resources lists what predictions need. With the two for learning, their shares come to just over four fifths.
func (s Storage) resources() []resource {
	return []resource{
		{
			config: jetstream.StreamConfig{
				Name: messages.QueryStream, Description: "gpstream: queries that wait for an answer", Subjects: []string{messages.QuerySubject("*")},
				Retention: jetstream.WorkQueuePolicy, MaxMsgs: share.RoomFor(1_000_000),
				Discard: jetstream.DiscardNew, // refuse new work; never evict accepted work
			},
			asked: wish{replicas: s.Replicas, messages: s.QueueLength, bytes: s.QueueBytes}, flag: "--queue-size", bytes: 1 << 30, share: 8,
			perName: func(c jetstream.StreamConfig) int64 { return share.OfLoneUser(c.MaxMsgs) },
		},
		{
			config: jetstream.StreamConfig{
				Name: messages.ResultStream, Description: "gpstream: results", Subjects: []string{messages.ResultSubject("*", "*")},
				AllowDirect: true, MaxAge: 24 * time.Hour,
			},
			asked: wish{replicas: s.Replicas, bytes: s.ResultBytes, age: s.Retention}, flag: "--results-size", bytes: 1 << 30, share: 5,
		},
		s.bucket(catalog.Bucket, "gpstream: the version that each name stands for", 0),
		s.bucket(epochBucket, "gpstream: DGEA groupings", 0),
		s.bucket(memberBucket, "gpstream: heartbeats", memberTTL),
		{
			config: jetstream.StreamConfig{
				Name: objectStream, Description: "gpstream: heads and shards of models", Subjects: []string{chunkPrefix + ">", descriptionsPrefix + ">"},
				Discard: jetstream.DiscardNew, AllowRollup: true, AllowDirect: true,
			},
			asked: wish{replicas: s.Replicas, bytes: s.ModelBytes}, flag: "--models-size", bytes: 4 << 30, share: 3, unlimited: true,
		},
	}
}

func (s Storage) bucket(name, description string, ttl time.Duration) resource {
	return resource{
		config: jetstream.StreamConfig{
			Name: "KV_" + name, Description: description, Subjects: []string{"$KV." + name + ".>"}, MaxMsgsPerSubject: 1, MaxAge: ttl,
			Discard: jetstream.DiscardNew, AllowRollup: true, AllowDirect: true, DenyDelete: true,
		},
		asked: wish{replicas: s.Replicas}, bytes: 64 << 20, share: 96, unlimited: true,
	}
}

// learning returns the log, and the queue of rows that wait for it.
func (s Storage) learning() (log, queue resource) {
	log = resource{
		config: jetstream.StreamConfig{
			Name: rowlog.Stream, Description: "gpstream: learnt rows", Subjects: []string{rowlog.Subject("*")}, Discard: jetstream.DiscardNew,
		},
		asked: wish{replicas: s.Replicas, bytes: s.LogBytes}, flag: "--log-size", bytes: 256 << 20, share: 16,
	}
	queue = log
	queue.config.Name, queue.config.Subjects = messages.LearnStream, []string{messages.LearnSubject("*")}
	queue.config.Description = "gpstream: rows that wait to be learnt"
	const fewRows = 1 << 10 // bytes; senders of larger messages mostly wait for their results
	queue.perName = func(c jetstream.StreamConfig) int64 { return share.OfLoneUser(c.MaxBytes) / fewRows }
	return log, queue
}
