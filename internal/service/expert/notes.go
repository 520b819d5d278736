package expert

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/wire"
)

const (
	// noteEvery is how often aggregators are told that their tasks are in hand.
	// It is well within the silence after which they send a task again.
	noteEvery = 400 * time.Millisecond

	// maxMissed notes in a row may fail to reach a task's aggregator, as they do
	// while it reconnects. After these 5 s its requests have run out of patience
	// and its queued queries are going to another. If it does come back, it sends
	// again whatever it still wants.
	maxMissed = 13
)

// note says that a task is in hand, and asks whether it is still wanted.
type note struct {
	replyTo string
	number  uint64
}

// contact is what the notes about one task have found out.
type contact struct {
	answers bool // the aggregator has answered one, so its silence means something
	bounced bool // the broker had no subscriber for the last
	missed  int  // in a row
}

// lost counts the last note, and reports whether the aggregator is gone.
//
// The broker bounces notes once the aggregator's process has died. When its
// machine dies, the broker takes minutes to notice, and only silence tells.
func (c *contact) lost() bool {
	if c.bounced || c.answers {
		c.missed++
	} else {
		c.missed = 0
	}
	c.bounced = false
	return c.missed > maxMissed
}

// sendNotes runs until ctx ends, and then closes the subscription to the answers.
func (e *Expert) sendNotes(ctx context.Context, id string, answers *nats.Subscription) {
	defer answers.Unsubscribe() //nolint:errcheck // fails only on a closed connection, which has dropped it
	ticker := time.NewTicker(noteEvery)
	defer ticker.Stop()
	working, _ := wire.Reply{Status: wire.Working}.Encode() // text alone always encodes
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if !e.conn.IsConnected() {
			e.queue.resetContacts()
			continue
		}
		for _, n := range e.queue.dueNotes(time.Now()) {
			_ = e.conn.PublishRequest(n.replyTo, wire.InterestSubject(id, n.number), working) // the aggregator copes with any loss
		}
	}
}

// dueNotes abandons the tasks whose aggregator is gone, and returns a note for
// each other one that has been here a while.
func (q *queue) dueNotes(now time.Time) []note {
	q.mu.Lock()
	defer q.mu.Unlock()
	var notes []note
	for _, j := range q.held {
		switch {
		case now.Sub(j.since) <= noteEvery/2:
		case j.contact.lost():
			q.abandon(j)
		default:
			notes = append(notes, note{j.replyTo, j.number})
		}
	}
	return notes
}

// resetContacts keeps this daemon's time without a broker from counting against
// the aggregators.
func (q *queue) resetContacts() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range q.held {
		j.contact.missed = 0
	}
}

// handleInterest takes what comes back for a note.
func (q *queue) handleInterest(message *nats.Msg) {
	number, ok := wire.ParseInterestSubject(message.Subject)
	q.mu.Lock()
	defer q.mu.Unlock()
	j := q.numbered[number]
	if !ok || j == nil {
		return
	}
	const noResponders = "503"
	switch interest := wire.Interest(message.Data); {
	case message.Header.Get("Status") == noResponders:
		j.contact.bounced = true
	case interest == wire.Abandoned:
		q.abandon(j)
	default:
		j.contact = contact{answers: true}
	}
}
