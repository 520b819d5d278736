package pipetest

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/pkg/messages"
)

// StoredResults waits for the queue to empty, and reads the results stream.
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
	// By sequence, since a cluster may put a new consumer on a server that has just
	// died. And not with s.Ctx, whose deadline would be that of a dropped request.
	var stream jetstream.Stream
	s.Eventually(func() (err error) {
		stream, err = s.Registry.JetStream().Stream(s.T.Context(), messages.ResultStream)
		if err == nil && stream.CachedInfo().Cluster != nil && stream.CachedInfo().Cluster.Leader == "" {
			err = errors.New("the results stream has no leader")
		}
		return err
	})
	results, state := make(map[string][]*messages.Result), stream.CachedInfo().State
	for i := range state.Msgs {
		var message *jetstream.RawStreamMsg
		s.Eventually(func() (err error) {
			message, err = stream.GetMsg(s.T.Context(), state.FirstSeq+i)
			return err
		})
		result, err := messages.DecodeResult(message.Data)
		Must(s.T, err)
		results[result.ID] = append(results[result.ID], result)
	}
	return results
}
