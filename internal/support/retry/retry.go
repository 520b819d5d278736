// Package retry paces attempts at something that may work later.
package retry

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	firstPause = 20 * time.Millisecond
	maxPause   = time.Second
)

// Backoff is a pause that doubles, up to a second. The zero value is ready.
type Backoff struct {
	pause time.Duration
}

// Wait pauses, with jitter so that many waiters do not return at once. It
// reports false if ctx ended first.
func (b *Backoff) Wait(ctx context.Context) bool {
	b.pause = min(max(2*b.pause, firstPause), maxPause)
	timer := time.NewTimer(b.pause/2 + rand.N(b.pause/2))
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return false
	case <-timer.C:
		return true
	}
}

// Reset starts the pauses afresh, after a success.
func (b *Backoff) Reset() { b.pause = 0 }
