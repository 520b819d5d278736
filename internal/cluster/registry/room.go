package registry

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/pkg/messages"
)

// When a server or an account is full, it refuses every write, also to a stream that has reserved
// room and not used it. So the models must keep to what the other streams have not reserved.

// bucketRoom is left for the buckets, which reserve nothing.
const bucketRoom = 2 << 20

// Usage is what a stream holds, and may hold. A limit that is not above 0 is none.
type Usage struct{ Bytes, Limit int64 }

// QueueCapacity is how many queries the queue takes, if they are like those that it has.
func (r *Registry) QueueCapacity(ctx context.Context) (int64, error) {
	info, err := r.inspect(ctx, messages.QueryStream)
	if err != nil {
		return 0, r.Explain("read stream "+messages.QueryStream, err)
	}
	capacity := int64(math.MaxInt64)
	if info.Config.MaxMsgs > 0 {
		capacity = info.Config.MaxMsgs
	}
	if info.Config.MaxBytes > 0 && info.State.Msgs > 0 {
		capacity = min(capacity, info.Config.MaxBytes/int64(info.State.Bytes/info.State.Msgs))
	}
	return capacity, nil
}

// LastUsage has every stream as [Registry.Upkeep] last saw it.
func (r *Registry) LastUsage() map[string]Usage {
	r.streams.mu.Lock()
	defer r.streams.mu.Unlock()
	all := make(map[string]Usage)
	for name, seen := range r.streams.seen {
		all[name] = Usage{seen.bytes, seen.config.MaxBytes}
	}
	return all
}

var errNoRoom = errors.New("the broker has no room for the model")

// checkModelRoom returns errNoRoom unless the models may take so many more bytes.
func (r *Registry) checkModelRoom(ctx context.Context, more int64) error {
	info, err := r.inspect(ctx, objectStream)
	if err != nil {
		return r.Explain("read stream "+objectStream, err)
	}
	held := int64(info.State.Bytes)
	sizes := fmt.Sprintf("it takes %s, and the models there %s", humanize.IBytes(uint64(more)), humanize.IBytes(uint64(held)))
	switch limit := info.Config.MaxBytes; {
	case limit > 0 && held+more > limit:
		return fmt.Errorf("%w: %s of their %s; unpublish another, or raise --models-size", errNoRoom, sizes, humanize.IBytes(uint64(limit)))
	case limit <= 0 && !r.couldReserve(ctx, info.Config, held+more+bucketRoom):
		return fmt.Errorf("%w: %s; unpublish another, lower --queue-size or --results-size, "+
			"or raise the account's max_file or the server's max_file_store", errNoRoom, sizes)
	}
	return nil
}

// leavesModelsTheirRoom reports whether a stream can reserve so many bytes beside what the models hold without a reservation.
func (r *Registry) leavesModelsTheirRoom(ctx context.Context, bytes int64) bool {
	info, err := r.inspect(ctx, objectStream)
	if err != nil || info.Config.MaxBytes > 0 || info.State.Bytes == 0 {
		return true
	}
	return r.couldReserve(ctx, info.Config, int64(info.State.Bytes)+bytes+bucketRoom)
}

// couldReserve asks whether the models' stream could have a reservation, and changes nothing. If in doubt, it says yes.
// An account tells its limit. A server does not, but a lone one checks a new stream's size before it finds that its subjects are taken.
func (r *Registry) couldReserve(ctx context.Context, models jetstream.StreamConfig, bytes int64) bool {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	if account, err := r.js.AccountInfo(ctx); err == nil {
		tier, copies := tierOf(account, models.Replicas)
		if limit := tier.Limits.MaxStore; limit > 0 && int64(tier.ReservedStore)+bytes*copies > limit {
			return false
		}
	}
	_, err := r.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: objectStream, Subjects: []string{messages.QuerySubject("*")}, Replicas: models.Replicas, MaxBytes: bytes,
	})
	return !lacksRoom(err)
}

// removeOrphans removes the chunks of uploads that were killed. They bear no name,
// so it does nothing if another name is being published. The order of its steps makes that safe.
func (r *Registry) removeOrphans(ctx context.Context, ownName string) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	store, err := r.js.Stream(ctx, objectStream)
	if err != nil {
		return err
	}
	info, err := store.Info(ctx, jetstream.WithSubjectFilter(chunkPrefix+">"))
	if err != nil {
		return err
	}
	turns, err := r.read(ctx, memberBucket)
	if err != nil {
		return err
	}
	for key := range turns {
		if strings.HasPrefix(key, publishing.prefix) && key != publishing.prefix+ownName {
			return nil
		}
	}
	objects, err := r.listObjects(ctx)
	if err != nil {
		return err
	}
	for _, object := range objects {
		delete(info.State.Subjects, chunkPrefix+object.NUID)
	}
	for subject := range info.State.Subjects {
		if err := store.Purge(ctx, jetstream.WithPurgeSubject(subject)); err != nil {
			return err
		}
	}
	return nil
}

// ErrFull reports that the broker refuses writes for lack of room.
var ErrFull = errors.New("the broker's store is full; make room with `gpstream unpublish` or a lower --results-size, " +
	"or raise the account's max_file or the server's max_file_store")

// NoteRefusal returns the error of a write, and remembers if it says that the store is full.
func (r *Registry) NoteRefusal(err error) error {
	if natsreq.IsStoreFull(err) {
		r.fullAt.Store(new(time.Now()))
	}
	return err
}

// Full returns [ErrFull] if a write was lately refused for that. A small one may pass while a larger one keeps failing.
func (r *Registry) Full() error {
	const lately = 3 * time.Second // longer than the pause between two attempts
	if at := r.fullAt.Load(); at != nil && time.Since(*at) < lately {
		return ErrFull
	}
	return nil
}

// RefusesWrites finds out by a write whether the store is full, as it may be when no daemon has a heartbeat to say so.
func (r *Registry) RefusesWrites(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, beatEvery) // this user may have no right to write
	defer cancel()
	const key = "=" // no model's name
	_, err := r.members.Put(ctx, publishing.prefix+key, make([]byte, 1<<10))
	if err == nil {
		_ = r.members.Delete(ctx, publishing.prefix+key) // or else it expires
	}
	return natsreq.IsStoreFull(err)
}
