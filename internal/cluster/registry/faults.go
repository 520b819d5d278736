package registry

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/support/retry"
)

// Codes of the JetStream API.
const (
	accountFull      jetstream.ErrorCode = 10002
	noPeers          jetstream.ErrorCode = 10005
	noLeader         jetstream.ErrorCode = 10008
	serverFull       jetstream.ErrorCode = 10023
	tooManyConsumers jetstream.ErrorCode = 10026
	tooManyStreams   jetstream.ErrorCode = 10027
	noStorage        jetstream.ErrorCode = 10047
	notClustered     jetstream.ErrorCode = 10074
	streamOffline    jetstream.ErrorCode = 10118
	consumerOffline  jetstream.ErrorCode = 10119
	noTier           jetstream.ErrorCode = 10120
	streamTooLarge   jetstream.ErrorCode = 10122
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode)
}

func lacksRoom(err error) bool {
	return hasCode(err, noStorage) || hasCode(err, noPeers) && strings.Contains(err.Error(), "insufficient storage")
}

// explained is a fault in plain words, which stand in for those of its cause.
type explained struct {
	text  string
	cause error
}

func (e explained) Error() string { return e.text }

func (e explained) Unwrap() error { return e.cause }

// Explain adds what was being done, and the likely remedy, to an error from the JetStream API.
func (r *Registry) Explain(what string, err error) error {
	var remedy string
	switch domain := r.js.Options().Domain; {
	case err == nil:
		return nil
	case isUnanswered(err) && domain != "":
		return explained{fmt.Sprintf("%s: no JetStream answers in domain %s; check --js-domain, and the leaf node's link to its hub", what, domain), err}
	case isUnanswered(err):
		return explained{what + ": JetStream is off for this server or account; start nats-server with -js, or on a leaf node give --js-domain", err}
	case errors.Is(err, context.DeadlineExceeded):
		return explained{what + ": the broker did not answer; check this user's permissions, and that the cluster has a leader", err}
	case hasCode(err, accountFull):
		remedy = "; the store is full, at the account's max_file: raise that, unpublish a model, or lower --results-size or --retention"
	case hasCode(err, serverFull):
		remedy = "; the store is full, at the server's max_file_store: raise that, unpublish a model, or lower --results-size or --retention"
	case hasCode(err, tooManyStreams):
		remedy = "; raise the account's max_streams: gpstream takes 7, and one more to learn"
	case hasCode(err, tooManyConsumers):
		remedy = "; raise the account's max_consumers: a stream needs one for each daemon, and one for each model"
	case hasCode(err, notClustered, noTier), hasCode(err, noPeers) && !lacksRoom(err):
		remedy = "; give a --stream-replicas that the account and the running servers allow"
	}
	return fmt.Errorf("%s: %w%s", what, err, remedy)
}

func isUnanswered(err error) bool {
	return errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount)
}

// Persist calls do until it succeeds or fails for good, for up to a minute. A cluster
// that has lost a server drops requests, or turns them away, until it has new leaders.
func Persist(ctx context.Context, conn *nats.Conn, do func() error) error {
	clustered, giveUp := conn.ConnectedClusterName() != "", time.Now().Add(time.Minute)
	for backoff := new(retry.Backoff); ; {
		err := do()
		denied := errors.Is(conn.LastError(), nats.ErrPermissionViolation)
		if denied || !mayPass(err, clustered) || time.Now().After(giveUp) || !backoff.Wait(ctx) {
			return err
		}
	}
}

func mayPass(err error, clustered bool) bool {
	passing := []error{context.DeadlineExceeded, nats.ErrTimeout, nats.ErrDisconnected, pull.ErrInterrupted, errTurnLost, jetstream.ErrAsyncPublishTimeout}
	if clustered {
		passing = append(passing, jetstream.ErrNoStreamResponse)
	}
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.Code == http.StatusTooManyRequests {
		return true
	}
	return hasCode(err, noLeader, streamOffline, consumerOffline) || slices.ContainsFunc(passing, func(kind error) bool { return errors.Is(err, kind) })
}
