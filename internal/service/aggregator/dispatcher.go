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
	// sendingLarge keeps all but one large task from waiting for the connection, where heartbeats and acks would queue behind them.
	sendingLarge sync.Mutex

	mu    sync.Mutex
	last  uint64
	calls map[uint64]*call
}

// call is one query's line to the experts.
type call struct {
	dispatcher *dispatcher
	number     uint64
	tasks      int
	replies    chan reply

	// holders has, by task, where to reach the expert that last said that it
	// holds it. The dispatcher's lock guards it.
	holders map[int]string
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
	// The answer goes out with this daemon's rights, so not to just any subject.
	holder := ""
	if _, isNote := wire.ParseInterestSubject(message.Reply); isNote {
		holder = message.Reply
	}
	c := d.find(number, task, holder)
	switch {
	case holder == "":
	case c == nil:
		d.tell(holder, wire.Abandoned)
	default:
		d.tell(holder, wire.Wanted)
	}
	if c == nil {
		return // late
	}
	select {
	case c.replies <- reply{task, message.Data}:
	default: // one stalled query must not stall the rest; it will send the task again
	}
}

// find returns a call if it is still open, and records who holds one of its
// tasks, which may be nobody.
func (d *dispatcher) find(number uint64, task int, holder string) *call {
	d.mu.Lock()
	defer d.mu.Unlock()
	c := d.calls[number]
	switch {
	case c == nil || task < 0 || task >= c.tasks:
	case holder == "":
		delete(c.holders, task)
	case c.holders == nil: // most calls end before any note
		c.holders = map[int]string{task: holder}
	default:
		c.holders[task] = holder
	}
	return c
}

func (d *dispatcher) tell(holder string, interest wire.Interest) {
	_ = d.conn.Publish(holder, []byte(interest)) // the expert's next note asks again
}

func (d *dispatcher) open(tasks int) *call {
	c := &call{dispatcher: d, tasks: tasks, replies: make(chan reply, 8+4*tasks)}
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
	if len(data) > smallWave {
		c.dispatcher.sendingLarge.Lock()
		defer c.dispatcher.sendingLarge.Unlock()
	}
	return c.dispatcher.conn.PublishRequest(subject, wire.PartialSubject(c.dispatcher.aggregator, c.number, task), data)
}

// close stops the experts that are known to hold a task of the call. Any others
// learn of it from the answer to their next note.
func (c *call) close() {
	d := c.dispatcher
	d.mu.Lock()
	delete(d.calls, c.number)
	d.mu.Unlock()
	for _, holder := range c.holders {
		d.tell(holder, wire.Abandoned)
	}
}
