package pull

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
)

const (
	// A request that waits for messages may bring waitingBytes, and is outside the budget, so that
	// idle consumers hold none of it. Once more than that is there, requests that do not wait take it.
	waitingBytes = 96 << 10
	mostMessages = 1024
	waitTime     = 10 * time.Second

	// After a wait in vain, the next ones cost less.
	idleWaitTime, idleHeartbeat = 25 * time.Second, 5 * time.Second
)

// Puller asks one consumer for messages. After an error, close it and make another.
type Puller struct {
	inbox        // has room for all that one request brings
	link         *Link
	mostMessages int
	subject      string
	subscription *nats.Subscription
	backlog      bool // the last request ended for lack of room
	idle         bool // or for lack of time, without a message
}

// NewPuller binds to a consumer.
func (l *Link) NewPuller(consumer jetstream.Consumer) (*Puller, error) {
	info := consumer.CachedInfo() // the server has filled in its own limits
	p := &Puller{
		inbox: l.newInbox(2 * mostMessages), link: l, mostMessages: min(mostMessages, cmp.Or(info.Config.MaxRequestBatch, mostMessages)),
		subject: natsreq.APISubject(l.js, "CONSUMER.MSG.NEXT."+info.Stream+"."+info.Name),
	}
	var err error
	p.subscription, err = p.conn.ChanSubscribe(p.conn.NewInbox(), p.arrived)
	return p, err
}

// Close ends any request that waits.
func (p *Puller) Close() { _ = p.subscription.Unsubscribe() } // fails only on a closed connection

type request struct {
	Batch     int           `json:"batch"`
	MaxBytes  int           `json:"max_bytes"`
	Expires   time.Duration `json:"expires,omitempty"`
	Heartbeat time.Duration `json:"idle_heartbeat,omitempty"`
	NoWait    bool          `json:"no_wait,omitempty"`
}

// Pull passes up to so many messages to each, as they come. It may return with none.
func (p *Puller) Pull(ctx context.Context, most int, each func(*nats.Msg) error) error {
	most = min(most, p.mostMessages)
	if p.idle {
		return p.exchange(ctx, request{Batch: 1, MaxBytes: waitingBytes, Expires: idleWaitTime, Heartbeat: idleHeartbeat}, each)
	}
	if !p.backlog {
		return p.exchange(ctx, request{Batch: most, MaxBytes: waitingBytes, Expires: waitTime, Heartbeat: heartbeat}, each)
	}
	if err := p.link.turns.Acquire(ctx, 1); err != nil {
		return err
	}
	var arrived []*nats.Msg
	large := request{Batch: most, MaxBytes: max(windowBytes, int(p.conn.MaxPayload())+waitingBytes), NoWait: true}
	err := p.exchange(ctx, large, func(m *nats.Msg) error {
		arrived = append(arrived, m)
		return nil
	})
	p.link.turns.Release(1) // before each, which may take long
	for _, m := range arrived {
		if err := each(m); err != nil {
			return err
		}
	}
	return err
}

func (p *Puller) exchange(ctx context.Context, r request, each func(*nats.Msg) error) error {
	var fault <-chan struct{}
	if p.idle {
		fault, p.idle = p.link.nextFault(), false
	}
	text, _ := json.Marshal(r) // numbers always encode
	if err := p.conn.PublishRequest(p.subject, p.subscription.Subject, text); err != nil {
		return err
	}
	for count, bytes := 0, 0; count < r.Batch && bytes < r.MaxBytes; {
		m, err := p.next(ctx, max(r.Heartbeat, heartbeat), fault)
		if err != nil {
			return err
		}
		if m.Reply != "" { // a stored message, whatever headers its sender gave it
			count, bytes = count+1, bytes+m.Size()
			if err := each(m); err != nil {
				return err
			}
			continue
		}
		switch status, description := m.Header.Get("Status"), m.Header.Get("Description"); {
		case status == "100", description == "Batch Completed": // the latter follows a request that has already ended here
		case status == "404", status == "408":
			p.backlog, p.idle = false, count == 0 && !r.NoWait
			return nil
		case strings.Contains(description, "Exceeds MaxBytes"):
			p.backlog = true
			return nil
		case status == "503", status == "409" && !strings.HasPrefix(description, "Exceeded"):
			return fmt.Errorf("%s: %w", description, ErrInterrupted)
		default:
			return fmt.Errorf("the broker refused a request for messages: %s %s", status, description)
		}
	}
	return nil
}
