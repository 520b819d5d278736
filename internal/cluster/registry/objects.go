package registry

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/support/retry"
)

// An object is a run of chunks on one subject, and a description on another.
const (
	objectStream       = "OBJ_" + objectBucket
	chunkPrefix        = "$O." + objectBucket + ".C."
	descriptionsPrefix = "$O." + objectBucket + ".M."
)

func (r *Registry) fetch(ctx context.Context, name string) ([]byte, error) {
	var data []byte
	lookup, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	info, err := r.objects.GetInfo(lookup, name)
	if err == nil {
		data, err = r.download(ctx, info)
	}
	if errors.Is(err, jetstream.ErrObjectNotFound) || errors.Is(err, jetstream.ErrDigestMismatch) ||
		errors.Is(err, jetstream.ErrBadObjectMeta) {
		return nil, damaged(name, err)
	}
	return data, r.Explain("fetch object "+name, err)
}

func (r *Registry) download(ctx context.Context, info *jetstream.ObjectInfo) ([]byte, error) {
	want, err := jetstream.DecodeObjectDigest(info.Digest)
	if err != nil || info.NUID == "" {
		return nil, jetstream.ErrBadObjectMeta
	}
	data := make([]byte, 0, min(info.Size, 64<<20))
	err = r.link.ReadAll(ctx, objectStream, chunkPrefix+info.NUID, func(chunk pull.Stored) error {
		data = append(data, chunk.Data...)
		return nil
	})
	if got := sha256.Sum256(data); err == nil && !bytes.Equal(got[:], want) {
		err = jetstream.ErrDigestMismatch
	}
	return data, err
}

// upload leaves a sound object alone, since replacing it would break its readers.
func (r *Registry) upload(ctx context.Context, name string, data []byte) error {
	stored, err := r.fetch(ctx, name)
	switch {
	case err == nil && bytes.Equal(stored, data):
		return nil
	case err != nil && !errors.Is(err, ErrDamaged):
		return err
	}
	const slowBytesPerSecond = 1 << 20 // the library's own limit is five seconds, whatever the size
	put, cancel := context.WithTimeout(ctx, apiTimeout+time.Duration(len(data)/slowBytesPerSecond)*time.Second)
	defer cancel()
	chunk := min(128<<10, payload.Room(r.conn.MaxPayload()))
	meta := jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(chunk)}}
	_, err = r.objects.Put(put, meta, bytes.NewReader(data))
	if natsreq.IsFull(err) {
		return fmt.Errorf("%w (%w); unpublish another, or raise --models-size or the account's max_file", errNoRoom, err)
	}
	if err != nil {
		return r.Explain("upload object "+name, cmp.Or(context.Cause(ctx), err))
	}
	// In a cluster, the replica that is read may be a moment behind.
	var backoff retry.Backoff
	for attempt := 1; ; attempt++ {
		stored, err := r.fetch(ctx, name)
		if err == nil && !bytes.Equal(stored, data) {
			err = damaged(name, errors.New("it reads back changed"))
		}
		if err == nil || attempt == 8 || !backoff.Wait(ctx) {
			return err
		}
	}
}

// listObjects includes those that are marked as deleted.
func (r *Registry) listObjects(ctx context.Context) (all []jetstream.ObjectInfo, err error) {
	err = r.link.Watch(ctx, objectStream, descriptionsPrefix+">", func(m pull.Stored) error {
		var info jetstream.ObjectInfo
		if json.Unmarshal(m.Data, &info) == nil { // anything else is not ours
			all = append(all, info)
		}
		return nil
	}, func() error { return pull.ErrDone })
	return all, err
}

// purgeObject is the library's Delete without the marker that it leaves for good. A name that learns has versions without end.
func (r *Registry) purgeObject(ctx context.Context, object jetstream.ObjectInfo) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	store, err := r.js.Stream(ctx, objectStream)
	if err == nil {
		err = store.Purge(ctx, jetstream.WithPurgeSubject(chunkPrefix+object.NUID))
	}
	if err != nil {
		return err
	}
	return store.Purge(ctx, jetstream.WithPurgeSubject(descriptionsPrefix+base64.URLEncoding.EncodeToString([]byte(object.Name))))
}
