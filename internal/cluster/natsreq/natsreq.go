// Package natsreq makes requests of the broker with the few permissions that a
// client has, and tells which failures are permanent. It is apart from natsconn
// so that pkg/client links no logger.
package natsreq

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// JetStream returns a connection's way to the JetStream of a domain. With none, that is its own server's.
func JetStream(conn *nats.Conn, domain string) jetstream.JetStream {
	js, _ := jetstream.New(conn) // these fail only on an option, or an empty domain
	if domain != "" {
		js, _ = jetstream.NewWithDomain(conn, domain)
	}
	return js
}

// APISubject is where a request of the JetStream API goes, such as STREAM.INFO.GP_QUERIES.
func APISubject(js jetstream.JetStream, request string) string {
	if domain := js.Options().Domain; domain != "" {
		return "$JS." + domain + ".API." + request
	}
	return jetstream.DefaultAPIPrefix + request
}

// PermanentError returns why a request to subject that got no answer never will, or
// nil if it may. A missing permission looks like a time-out to the request.
func PermanentError(conn *nats.Conn, subject string) error {
	if conn.IsClosed() {
		return nats.ErrConnectionClosed
	}
	err := conn.LastError()
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return nil
	}
	inbox := cmp.Or(conn.Opts.InboxPrefix, "_INBOX")
	if strings.Contains(err.Error(), `"`+subject+`"`) || strings.Contains(err.Error(), `Subscription to "`+inbox+".") {
		return err
	}
	return nil
}

// IsFull reports that a message was refused for lack of room: in its stream, in the account or on the server.
func IsFull(err error) bool {
	const streamFull = 10077
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == streamFull || IsStoreFull(err)
}

// IsStoreFull is [IsFull] for the account or the server.
func IsStoreFull(err error) bool {
	const accountFull, serverFull = 10002, 10023
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (refusal.ErrorCode == accountFull || refusal.ErrorCode == serverFull)
}

type waitKey struct{}

// WithWaitNote returns a context under which a sender that waits for room tells note why, at every attempt.
func WithWaitNote(ctx context.Context, note func(why error)) context.Context {
	return context.WithValue(ctx, waitKey{}, note)
}

// TellWait calls the note of [WithWaitNote], if there is one.
func TellWait(ctx context.Context, why error) {
	if note, ok := ctx.Value(waitKey{}).(func(error)); ok {
		note(why)
	}
}

// AgeHeader names the header of a reply to gp.ready that says how long ago a queue was made, as a [time.Duration].
// A message that was accepted before then was lost with the queue that had it.
func AgeHeader(stream string) string { return "Gpstream-Age-" + stream }
