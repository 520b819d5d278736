// Package relay stands between a program and its broker on loopback, as a link that a test can slow or cut.
package relay

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Relay passes connections on to one address, until the test ends.
type Relay struct {
	listener net.Listener
	target   string
	rate     atomic.Int64

	mu    sync.Mutex
	isCut bool
	conns map[net.Conn]bool
}

// Start returns a relay that is as fast as it can be.
func Start(t testing.TB, target string) *Relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &Relay{listener: listener, target: target, conns: make(map[net.Conn]bool)}
	t.Cleanup(func() { listener.Close(); r.Cut() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go r.serve(conn)
		}
	}()
	return r
}

// URL is where a program connects.
func (r *Relay) URL() string { return "nats://" + r.listener.Addr().String() }

// Slow limits each connection to so many bytes a second each way. With 0 there is no limit.
func (r *Relay) Slow(bytesPerSecond int64) { r.rate.Store(bytesPerSecond) }

// Cut closes the connections, with whatever is on its way, and turns new ones away.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.isCut = true
	for conn := range r.conns {
		conn.Close()
	}
	clear(r.conns)
}

// Mend undoes [Relay.Cut] and [Relay.Slow].
func (r *Relay) Mend() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.isCut = false
	r.Slow(0)
}

func (r *Relay) admit(conn net.Conn) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conns[conn] = true
	return !r.isCut
}

func (r *Relay) serve(near net.Conn) {
	defer near.Close()
	far, err := net.Dial("tcp", r.target)
	if err != nil {
		return
	}
	defer far.Close()
	if r.admit(near) && r.admit(far) {
		go r.pass(near, far)
		r.pass(far, near)
	}
}

func (r *Relay) pass(from, to net.Conn) {
	defer to.Close()
	const burst = 20 * time.Millisecond // that a late timer may make up for
	for buffer, due := make([]byte, 32<<10), time.Now(); ; {
		n, err := from.Read(buffer)
		if rate := r.rate.Load(); rate > 0 {
			if earliest := time.Now().Add(-burst); due.Before(earliest) {
				due = earliest
			}
			due = due.Add(time.Duration(int64(n) * int64(time.Second) / rate))
			time.Sleep(time.Until(due))
		}
		if _, lost := to.Write(buffer[:n]); err != nil || lost != nil {
			return
		}
	}
}
