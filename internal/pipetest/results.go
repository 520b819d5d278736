package pipetest

import (
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/pkg/messages"
)

// StoredResults waits for the queue to empty, and replays the results stream.
// It returns every result under its id.
func (s *Site) StoredResults() map[string][]*messages.Result {
	s.T.Helper()
	s.Eventually(func() error {
		backlog, err := s.Registry.Backlog(s.Ctx)
		if err == nil && len(backlog) > 0 {
			err = fmt.Errorf("the backlog is %v", backlog)
		}
		return err
	})
	var replay jetstream.Consumer
	s.Eventually(func() (err error) {
		// Not s.Ctx, whose deadline would be that of a request that a cluster may drop.
		replay, err = s.Registry.JetStream().CreateConsumer(s.T.Context(), messages.ResultStream, jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy})
		return err
	})
	stored, err := replay.Messages()
	Must(s.T, err)
	defer stored.Stop()
	results := make(map[string][]*messages.Result)
	for range replay.CachedInfo().NumPending {
		message, err := stored.Next(jetstream.NextContext(s.Ctx))
		Must(s.T, err)
		result, err := messages.DecodeResult(message.Data())
		Must(s.T, err)
		results[result.ID] = append(results[result.ID], result)
	}
	return results
}
