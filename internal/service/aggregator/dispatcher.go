package aggregator

import (
	"fmt"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/wire"
)

// dispatcher sends tasks, and routes what experts reply to the query that is
// waiting for it. It goes by request numbers of its own, since users reuse ids.
type dispatcher struct {
	conn         *nats.Conn
	aggregator   string
	subscription *nats.Subscription

	mu    sync.Mutex
	last  uint64
	calls map[uint64]*call
}

// call is one query's line to the experts.
type call struct {
	dispatcher *dispatcher
	number     uint64
	replies    chan reply
}

type reply struct {
	task int
	data []byte // empty if the broker says that nobody serves the shard
}

func newDispatcher(conn *nats.Conn, aggregator string) (*dispatcher, error) {
	d := &dispatcher{conn: conn, aggregator: aggregator, calls: make(map[uint64]*call)}
	var err error
	if d.subscription, err = conn.Subscribe(wire.PartialSubjects(aggregator), d.route); err != nil {
		return nil, fmt.Errorf("subscribe to partials: %w", err)
	}
	return d, nil
}

func (d *dispatcher) route(message *nats.Msg) {
	number, task, err := wire.ParsePartialSubject(message.Subject)
	if err != nil {
		return
	}
	d.mu.Lock()
	c := d.calls[number]
	d.mu.Unlock()
	if c == nil {
		return // late
	}
	select {
	case c.replies <- reply{task, message.Data}:
	default: // one stalled query must not stall the rest; it will send the task again
	}
}

func (d *dispatcher) open(tasks int) *call {
	c := &call{dispatcher: d, replies: make(chan reply, 8+4*tasks)}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.last++
	c.number = d.last
	d.calls[c.number] = c
	return c
}

func (d *dispatcher) close() {
	_ = d.subscription.Unsubscribe() // fails only on a closed connection
}

func (c *call) send(subject string, task int, data []byte) error {
	return c.dispatcher.conn.PublishRequest(subject, wire.PartialSubject(c.dispatcher.aggregator, c.number, task), data)
}

func (c *call) close() {
	c.dispatcher.mu.Lock()
	defer c.dispatcher.mu.Unlock()
	delete(c.dispatcher.calls, c.number)
}
