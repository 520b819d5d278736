package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go/jetstream"
)

// A default size that the broker refuses is divided by cut, down to smallestStream. The cut is deep so as to leave room for the models.
const cut, smallestStream = 8, 8 << 20

// provision looks before it writes, so that a user who may only read the
// streams' configuration gets through when there is nothing to change.
func (r *Registry) provision(ctx context.Context) error {
	for _, res := range r.storage.resources() {
		if err := r.ensure(ctx, res); err != nil {
			return err
		}
	}
	log, queue := r.storage.learning()
	for _, res := range []resource{log, queue} {
		if res.asked == (wish{}) {
			continue
		}
		if err := r.resize(ctx, res); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return r.Explain("set up stream "+res.config.Name, err)
		}
	}
	return nil
}

// ensure makes a stream if it is absent, and gives it what the flags ask.
func (r *Registry) ensure(ctx context.Context, res resource) error {
	err := r.resize(ctx, res)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = r.create(ctx, res)
		if err == nil || errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) { // another program was quicker
			err = r.resize(ctx, res)
		}
	}
	return r.Explain("set up stream "+res.config.Name, err)
}

// inspect reads a stream's state, and remembers it for the upkeep.
func (r *Registry) inspect(ctx context.Context, name string) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	asked := time.Now()
	stream, err := r.js.Stream(ctx, name)
	if err != nil {
		return nil, err
	}
	r.streams.note(stream.CachedInfo(), asked)
	return stream.CachedInfo(), nil
}

func (r *Registry) resize(ctx context.Context, res resource) error {
	info, err := r.inspect(ctx, res.config.Name)
	if err != nil {
		return err
	}
	config := res.asked.apply(info.Config)
	if reflect.DeepEqual(config, info.Config) {
		return nil
	}
	config = res.shared(config)
	if config.Discard == jetstream.DiscardNew && exceeds(info.State, config) {
		return fmt.Errorf("%d messages are waiting, and the smaller stream would drop some; let it drain first", info.State.Msgs)
	}
	lowersShare := config.MaxMsgsPerSubject < info.Config.MaxMsgsPerSubject || info.Config.MaxMsgsPerSubject <= 0
	if lowersShare && info.State.Msgs > 0 { // that could drop a name's oldest
		config.MaxMsgsPerSubject, config.DiscardNewPerSubject = info.Config.MaxMsgsPerSubject, info.Config.DiscardNewPerSubject
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	_, err = r.js.UpdateStream(ctx, config)
	return res.blameSize(config, err)
}

func exceeds(state jetstream.StreamState, config jetstream.StreamConfig) bool {
	return config.MaxMsgs > 0 && state.Msgs > uint64(config.MaxMsgs) ||
		config.MaxBytes > 0 && state.Bytes > uint64(config.MaxBytes)
}

func (r *Registry) create(ctx context.Context, res resource) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	config := res.asked.apply(res.config)
	if config.MaxBytes == 0 {
		account, err := r.js.AccountInfo(ctx)
		if err != nil {
			return err
		}
		config.MaxBytes = res.sizeWithin(account, config.Replicas)
	}
	// Only a refusal tells the server's own limit, or how much others have reserved.
	for {
		err := error(&jetstream.APIError{ErrorCode: noStorage, Description: "the models have it"})
		if config.MaxBytes == 0 || r.leavesModelsTheirRoom(ctx, config.MaxBytes) {
			_, err = r.js.CreateStream(ctx, res.shared(config))
		}
		if !lacksRoom(err) || res.asked.bytes != 0 || config.MaxBytes/cut < smallestStream {
			return res.blameSize(config, err)
		}
		config.MaxBytes /= cut
	}
}

// sizeWithin returns the stream's size for an account, or 0 for no limit.
func (res resource) sizeWithin(account *jetstream.AccountInfo, replicas int) int64 {
	tier, copies := tierOf(account, replicas)
	limits := tier.Limits
	if res.unlimited && !limits.MaxBytesRequired {
		return 0
	}
	size := res.bytes
	if limits.MaxStore > 0 {
		size = min(size, limits.MaxStore/copies/res.share)
	}
	if limits.StoreMaxStreamBytes > 0 {
		size = min(size, limits.StoreMaxStreamBytes)
	}
	return size
}

// tierOf returns the limits that hold for a stream, and how many times it counts against them.
func tierOf(account *jetstream.AccountInfo, replicas int) (_ jetstream.Tier, copies int64) {
	if tier, ok := account.Tiers[fmt.Sprint("R", replicas)]; ok {
		return tier, 1
	}
	return account.Tier, int64(replicas)
}

// blameSize names the limit that a stream's size broke, and the flag that sets it.
func (res resource) blameSize(config jetstream.StreamConfig, err error) error {
	size, flag := humanize.IBytes(uint64(max(config.MaxBytes, 0))), cmp.Or(res.flag, "--queue-size or --results-size")
	switch {
	case lacksRoom(err):
		return fmt.Errorf("the broker has no room to reserve %s (%w); lower %s, or raise the account's max_file or the server's max_file_store", size, err, flag)
	case hasCode(err, streamTooLarge):
		return fmt.Errorf("the account allows no stream of %s (%w); lower %s, or raise its disk_max_stream_bytes", size, err, flag)
	}
	return err
}
