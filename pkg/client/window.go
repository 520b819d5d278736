package client

import (
	"context"
	"sync"
	"time"
)

const (
	// Two queries under way let sending overlap with computing. The most leaves some of an aggregator's places to others.
	fewestUnderWay, mostUnderWay = 2, 48
	// queueingTarget is about how long a stream may make other senders wait behind it.
	queueingTarget = 500 * time.Millisecond
	// Experts that must factorise again pay that once for each batch, however few its rows, and a query waits for the batch
	// in hand and then its own. So at this many times the quickest, half of their time is still spent on rows.
	slowestOverQuickest = 4
)

// A window bounds the queries that a stream has under way, by the delay that they cause, as TCP Vegas does.
// A query that takes longer than the quickest did has spent the difference behind others.
type window struct {
	freed chan struct{}

	mu             sync.Mutex
	size, underWay int
	quickest       time.Duration
}

func newWindow() *window { return &window{freed: make(chan struct{}, 1), size: fewestUnderWay} }

// enter waits for a place. Only one goroutine may call it.
func (w *window) enter(ctx context.Context) error {
	for !w.tryEnter() {
		select {
		case <-w.freed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (w *window) tryEnter() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.underWay >= w.size {
		return false
	}
	w.underWay++
	return true
}

// leave is for a query that took so long.
func (w *window) leave(took time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.quickest == 0 || took < w.quickest {
		w.quickest = took
	}
	switch {
	case took >= max(w.quickest+queueingTarget, slowestOverQuickest*w.quickest):
		w.size--
	case 2*w.underWay > w.size: // only a window that is in use has been tried
		w.size = min(w.size+1, mostUnderWay)
	}
	w.size, w.underWay = max(w.size, fewestUnderWay), w.underWay-1
	select {
	case w.freed <- struct{}{}:
	default:
	}
}
