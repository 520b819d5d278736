package aggregator

import (
	"fmt"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/wire"
)

// switchboard sends tasks, and routes what experts reply to the query that is
// waiting for it. It goes by request numbers of its own, since users reuse ids.
type switchboard struct {
	conn         *nats.Conn
	aggregator   string
	subscription *nats.Subscription

	mu    sync.Mutex
	last  uint64
	calls map[uint64]*call
}

// call is one query's line to the experts.
type call struct {
	board   *switchboard
	number  uint64
	replies chan reply
}

type reply struct {
	task int
	data []byte // empty if the broker says that nobody serves the shard
}

func newSwitchboard(conn *nats.Conn, aggregator string) (*switchboard, error) {
	s := &switchboard{conn: conn, aggregator: aggregator, calls: make(map[uint64]*call)}
	var err error
	if s.subscription, err = conn.Subscribe(wire.PartialSubjects(aggregator), s.route); err != nil {
		return nil, fmt.Errorf("subscribe to partials: %w", err)
	}
	return s, nil
}

func (s *switchboard) route(message *nats.Msg) {
	number, task, err := wire.ParsePartialSubject(message.Subject)
	if err != nil {
		return
	}
	s.mu.Lock()
	c := s.calls[number]
	s.mu.Unlock()
	if c == nil {
		return // late
	}
	select {
	case c.replies <- reply{task, message.Data}:
	default: // one stalled query must not stall the rest; it will send the task again
	}
}

func (s *switchboard) open(tasks int) *call {
	c := &call{board: s, replies: make(chan reply, 8+4*tasks)}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.last++
	c.number = s.last
	s.calls[c.number] = c
	return c
}

func (s *switchboard) close() {
	_ = s.subscription.Unsubscribe() // fails only on a closed connection
}

func (c *call) send(subject string, task int, data []byte) error {
	return c.board.conn.PublishRequest(subject, wire.PartialSubject(c.board.aggregator, c.number, task), data)
}

func (c *call) close() {
	c.board.mu.Lock()
	defer c.board.mu.Unlock()
	delete(c.board.calls, c.number)
}
