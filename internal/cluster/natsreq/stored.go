package natsreq

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrNotStored reports that a stream has no message on a subject.
var ErrNotStored = errors.New("no such message is stored")

// Stored is a message from a direct get.
type Stored struct {
	*nats.Msg
	Sequence uint64
	Time     time.Time // by the broker's clock
}

// LastSubject is where [LastStored] sends its request.
func LastSubject(js jetstream.JetStream, stream, subject string) string {
	return NextSubject(js, stream) + "." + subject
}

// NextSubject is where [NextStored] sends its request.
func NextSubject(js jetstream.JetStream, stream string) string {
	return APISubject(js, "DIRECT.GET."+stream)
}

// LastStored reads a stream's last message on a subject, by direct get.
//
// The library's way first asks for the stream's configuration. This one is a
// single request that names the subject, so a client's permissions can be that
// narrow, and need not include consumers, which deliver wherever they are told.
func LastStored(ctx context.Context, js jetstream.JetStream, stream, subject string) (Stored, error) {
	return directGet(ctx, js.Conn(), LastSubject(js, stream, subject), nil)
}

// NextStored reads the first message on a subject after another, or if that has no sequence, from its time on.
func NextStored(ctx context.Context, js jetstream.JetStream, stream, subject string, after Stored) (Stored, error) {
	request := struct {
		Subject  string    `json:"next_by_subj"`
		Sequence uint64    `json:"seq,omitempty"`
		Time     time.Time `json:"start_time,omitzero"` // a server before 2.11 starts at the first instead
	}{Subject: subject, Time: after.Time}
	if after.Sequence > 0 {
		request.Sequence, request.Time = after.Sequence+1, time.Time{}
	}
	body, err := json.Marshal(request)
	if err != nil {
		return Stored{}, err
	}
	return directGet(ctx, js.Conn(), NextSubject(js, stream), body)
}

func directGet(ctx context.Context, conn *nats.Conn, subject string, body []byte) (m Stored, err error) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	if m.Msg, err = conn.RequestWithContext(ctx, subject, body); err != nil {
		return m, err
	}
	switch status := m.Header.Get("Status"); status {
	case "":
	case "404":
		return m, ErrNotStored
	default:
		return m, fmt.Errorf("%s answered %s %s", subject, status, m.Header.Get("Description"))
	}
	if m.Sequence, err = strconv.ParseUint(m.Header.Get(jetstream.SequenceHeader), 10, 64); err != nil {
		return m, err
	}
	m.Time, err = time.Parse(time.RFC3339Nano, m.Header.Get(jetstream.TimeStampHeaer))
	return m, err
}
