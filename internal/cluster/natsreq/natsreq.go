// Package natsreq makes requests of the broker with the few permissions that a
// client has, and tells which failures are permanent. It is apart from natsconn
// so that pkg/client links no logger.
package natsreq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// ErrNotStored reports that a stream has no message on a subject.
var ErrNotStored = errors.New("no such message is stored")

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

// DirectGetSubject is where [LastStored] sends its request.
func DirectGetSubject(stream, subject string) string {
	return "$JS.API.DIRECT.GET." + stream + "." + subject
}

// LastStored reads a stream's last message on a subject, by direct get.
//
// The library's way first asks for the stream's configuration. This one is a
// single request that names the subject, so a client's permissions can be that
// narrow, and need not include consumers, which deliver wherever they are told.
func LastStored(ctx context.Context, conn *nats.Conn, stream, subject string) (*nats.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	reply, err := conn.RequestWithContext(ctx, DirectGetSubject(stream, subject), nil)
	if err != nil {
		return nil, err
	}
	switch status := reply.Header.Get("Status"); status {
	case "":
		return reply, nil
	case "404":
		return nil, ErrNotStored
	default:
		return nil, fmt.Errorf("stream %s answered %s %s", stream, status, reply.Header.Get("Description"))
	}
}
