// Package workerpool runs functions on goroutines that have run one before.
//
// A new goroutine must grow its stack, by copying, on the way down a deep call.
// For a query of one row that costs about as much as decoding and planning it.
package workerpool

import "time"

// linger is how long a goroutine waits for more work.
const linger = time.Second

// Pool sets no limit on how many functions run at once; its callers do.
type Pool struct {
	idle chan func()
}

// NewPool returns a pool that needs no closing.
func NewPool() *Pool { return &Pool{idle: make(chan func())} }

// Go is the go statement.
func (p *Pool) Go(f func()) {
	select {
	case p.idle <- f:
	default:
		go p.work(f)
	}
}

func (p *Pool) work(f func()) {
	f()
	review := time.NewTicker(linger)
	defer review.Stop()
	for used := true; ; {
		select {
		case f = <-p.idle:
			f()
			used = true
		case <-review.C:
			if !used {
				return
			}
			used = false
		}
	}
}
