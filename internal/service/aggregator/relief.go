package aggregator

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/gpstream/gpstream/internal/support/share"
	"github.com/gpstream/gpstream/pkg/messages"
)

// reliefAfter is longer than the other experts take to stand in for one that has died.
const reliefAfter = 6 * time.Second

// A relief keeps the queries that nobody can answer from shutting out those that somebody can. The broker limits one name's
// messages, but not their bytes. So once the unserved names have more than a share of the queue, their oldest queries lose patience.
type relief struct {
	*sweep
	unservedSince map[string]time.Time
}

func (r *relief) run(ctx context.Context, backlog map[string]uint64) error {
	view := r.aggregator.models.current().view
	since, longest, stuck := make(map[string]time.Time), "", int64(0)
	for name, waiting := range backlog {
		if view.Models[name] == nil || view.Answers(name) {
			continue
		}
		if since[name] = r.unservedSince[name]; since[name].IsZero() {
			since[name] = time.Now()
		}
		if time.Since(since[name]) < reliefAfter {
			continue
		}
		if stuck += int64(waiting); waiting > backlog[longest] {
			longest = name
		}
	}
	r.unservedSince = since
	if stuck == 0 || !slices.ContainsFunc(slices.Collect(maps.Keys(view.Models)), view.Answers) {
		return nil
	}
	capacity, err := r.aggregator.registry.QueueCapacity(ctx)
	excess := stuck - share.OfLoneUser(capacity)
	if err != nil || excess <= 0 {
		return err
	}
	refusal := messages.Errorf(messages.Unavailable, "model %s is not served, and other models need the room in the queue; see `gpstream status`", longest)
	return r.refuseOldest(ctx, longest, uint64(excess), refusal, func() bool { return !r.aggregator.models.current().view.Answers(longest) })
}
