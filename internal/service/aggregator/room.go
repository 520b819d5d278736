package aggregator

import (
	"sync"

	"github.com/gpstream/gpstream/internal/support/share"
)

// Requests beyond this many bytes are answered Overloaded. Each counts
// requestBytes besides its message, so there are 2,048 at the most.
const (
	requestsBytes = 64 << 20
	requestBytes  = 32 << 10
)

// room holds the requests in hand, and keeps any one name from filling it.
type room struct {
	inHand sync.WaitGroup

	mu     sync.Mutex
	free   int64
	held   map[string]int64 // by name
	closed bool
}

func newRoom() *room { return &room{free: requestsBytes, held: make(map[string]int64)} }

func requestWeight(message []byte) int64 { return min(int64(requestBytes+len(message)), requestsBytes) }

func (r *room) enter(name string, weight int64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || weight > r.free || share.Used(r.held[name], r.free) >= 1 {
		return false
	}
	r.free, r.held[name] = r.free-weight, r.held[name]+weight
	r.inHand.Add(1)
	return true
}

func (r *room) leave(name string, weight int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.free, r.held[name] = r.free+weight, r.held[name]-weight; r.held[name] == 0 {
		delete(r.held, name)
	}
	r.inHand.Done()
}

// close returns once the room is empty.
func (r *room) close() {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.inHand.Wait()
}
