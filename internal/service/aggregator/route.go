package aggregator

import (
	"context"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// budgetBytes bounds the tasks and partials of the queries that are under way
	// by one route: a model's durable queue, or its requests.
	budgetBytes = 96 << 20
	// asideBytes bounds those that wait for a revision. Each counts requestBytes at the least.
	asideBytes = 32 << 20
)

// route is how a query came to a model, which decides how it may wait.
type route struct {
	name      string // for metrics
	budget    *semaphore.Weighted
	aside     *semaphore.Weighted
	onTheWire *semaphore.Weighted // its share of the connection's budget
	patience  time.Duration

	// Where somebody is waiting for the answer, a query is refused rather than left to wait for
	// room, or in too long a line. A few rows have a line of their own, as they have in an expert.
	shed         bool
	small, large *line
}

func newRoute(name string, patience time.Duration) *route {
	return &route{
		name: name, patience: patience,
		budget: semaphore.NewWeighted(budgetBytes), aside: semaphore.NewWeighted(asideBytes), onTheWire: semaphore.NewWeighted(routeShare),
	}
}

func newRequestRoute() *route {
	r := newRoute("predict", requestPatience)
	r.shed, r.small, r.large = true, newLine(), newLine()
	return r
}

func (r *route) lineFor(message []byte) *line {
	if len(message) <= smallMessage {
		return r.small
	}
	return r.large
}

// claim is one query's share of its route's budget.
type claim struct {
	route        *route
	bytes, aside int64
}

// try grows the claim to bytes, if there is room. A query that needs more than
// the whole budget gets all of it, and so runs alone.
func (c *claim) try(bytes int64) bool {
	more := min(bytes, budgetBytes) - c.bytes
	if more > 0 && !c.route.budget.TryAcquire(more) {
		return false
	}
	c.bytes += max(more, 0)
	return true
}

// await is try that waits its turn.
func (c *claim) await(ctx context.Context, bytes int64) error {
	c.release()
	if err := c.route.budget.Acquire(ctx, min(bytes, budgetBytes)); err != nil {
		return err
	}
	c.bytes = min(bytes, budgetBytes)
	return nil
}

// stepAside moves the claim out of the way of the queries that can be answered now, if there is room for that.
func (c *claim) stepAside() bool {
	bytes := min(max(c.bytes, requestBytes), asideBytes)
	if !c.route.aside.TryAcquire(bytes) {
		return false
	}
	c.release()
	c.aside = bytes
	return true
}

func (c *claim) release() {
	c.route.budget.Release(c.bytes)
	c.route.aside.Release(c.aside)
	c.bytes, c.aside = 0, 0
}
