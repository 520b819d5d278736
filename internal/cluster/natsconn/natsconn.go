// Package natsconn connects to NATS the way every gpstream program should: with
// the credentials of the nats CLI, an inbox that belongs to the program's role,
// and reconnection without end.
package natsconn

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// Role is what a connection is for. A server can give each role a user that
// may do no more than it needs.
type Role string

// The roles.
const (
	Client     Role = "client"     // sends queries
	Aggregator Role = "aggregator" // aggregatord
	Expert     Role = "expert"     // expertd
	Trainer    Role = "trainer"    // gpstream trainer
	Admin      Role = "admin"      // publishes models, reads status, trains on the daemons
)

// InboxRoot starts the inbox of every role but Client, as in _GP.expert.…, so
// that permissions can keep one role from reading another's replies.
const InboxRoot = "_GP."

func (r Role) isDaemon() bool { return r == Aggregator || r == Expert || r == Trainer }

// Dial connects once, and fails if it cannot.
func Dial(settings Settings, role Role, log zerolog.Logger) (*nats.Conn, error) {
	options, err := connectOptions(settings, role, log)
	if err != nil {
		return nil, err
	}
	return connect(settings, options)
}

// Await connects as soon as a server will have it, since daemons may start
// before the broker. It fails only on settings that can never work.
func Await(ctx context.Context, settings Settings, role Role, log zerolog.Logger) (*nats.Conn, error) {
	options, err := connectOptions(settings, role, log)
	if err != nil {
		return nil, err
	}
	var backoff retry.Backoff
	var throttled throttle.Log
	for {
		conn, err := connect(settings, options)
		if err == nil {
			log.Info().Str("server", redact(conn.ConnectedUrl())).Msg("connected")
			return conn, nil
		}
		throttled.Warn(log, err, "waiting for the broker")
		if !backoff.Wait(ctx) {
			return nil, ctx.Err()
		}
	}
}

func connect(settings Settings, options []nats.Option) (*nats.Conn, error) {
	conn, err := nats.Connect(settings.URL, options...)
	switch {
	case err == nil:
		return conn, nil
	case errors.Is(err, nats.ErrNoServers):
		return nil, fmt.Errorf("no NATS server answers at %s; start one with `gpstream serve`, or give --server", redact(settings.URL))
	case errors.Is(err, nats.ErrAuthorization):
		return nil, fmt.Errorf("%s refused the credentials; check --creds, --nkey, --token, or --user and --password", redact(settings.URL))
	}
	return nil, fmt.Errorf("connect to %s: %w", redact(settings.URL), err)
}

func connectOptions(settings Settings, role Role, log zerolog.Logger) ([]nats.Option, error) {
	options, err := settings.options()
	if err != nil {
		return nil, err
	}
	if role != Client {
		options = append(options, nats.CustomInboxPrefix(InboxRoot+string(role)))
	}
	if role.isDaemon() {
		// Daemons send again whatever matters, so a buffer would only hold
		// stale copies. Without one, they learn at once that a send failed.
		options = append(options, nats.ReconnectBufSize(-1))
	}
	var throttled throttle.Log
	return append(options,
		nats.Name("gpstream "+string(role)),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250*time.Millisecond),
		nats.PingInterval(10*time.Second), // finds a vanished server in 30 s, not 6 min
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn().Err(err).Msg("lost the broker; reconnecting")
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			log.Info().Str("server", redact(conn.ConnectedUrl())).Msg("reconnected")
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			throttled.Warn(log, err, "trouble with the broker")
		}),
	), nil
}

// Close sends what is still buffered, if the server is there to take it, and
// closes conn.
func Close(conn *nats.Conn) {
	if conn.IsConnected() {
		_ = conn.FlushTimeout(2 * time.Second) // nothing more can be done for it
	}
	conn.Close()
}
