package engine

import (
	"container/list"
	"context"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/core/model"
)

// Cache keeps shards and factorisations within a budget of bytes, dropping the
// least recently used. Any number of models may share one. It is safe for
// concurrent use, and builds each thing once however many ask for it.
type Cache struct {
	mu      sync.Mutex
	entries map[cacheKey]*entry
	grown   map[cacheKey][]*entry // by the part that they grew from, the oldest first
	recent  list.List             // of built entries, the most recently used first
	stats   CacheStats
}

// CacheStats describes a [Cache]. The counts only grow.
type CacheStats struct {
	Bytes, Budget           int64
	Entries                 int
	Hits, Misses, Evictions uint64
}

type cacheKey struct {
	head *model.Head
	part
}

type sized interface{ Bytes() int }

type entry struct {
	key   cacheKey
	value sized
	bytes int64
	built chan struct{} // closed when building has ended, well or not
	place *list.Element // nil until it has ended well
}

// NewCache returns an empty cache.
func NewCache(budget int64) *Cache {
	return &Cache{entries: map[cacheKey]*entry{}, grown: map[cacheKey][]*entry{}, stats: CacheStats{Budget: budget}}
}

// Stats returns the current figures.
func (c *Cache) Stats() CacheStats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := c.stats
	stats.Entries = c.recent.Len()
	return stats
}

// stopGrowing lowers the budget to what the cache holds, and some room to work in.
func (c *Cache) stopGrowing(room int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stats.Budget = min(c.stats.Budget, c.stats.Bytes+room)
}

func (c *Cache) has(key cacheKey) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries[key] != nil
}

// cached returns the value for key, building it if nobody has.
func cached[T sized](ctx context.Context, c *Cache, key cacheKey, build func() (T, error)) (value T, err error) {
	for {
		e, mine := c.claim(key)
		if mine {
			value, err = build()
			c.settle(e, value, err)
			return value, err
		}
		select {
		case <-e.built:
		case <-ctx.Done():
			return value, ctx.Err()
		}
		if e.value != nil {
			return e.value.(T), nil
		}
		// The builder failed, perhaps only because its own context ended: try again.
	}
}

// claim returns the entry for key, and whether the caller is to build it.
func (c *Cache) claim(key cacheKey) (e *entry, mine bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e = c.entries[key]
	if e != nil {
		c.stats.Hits++
		if e.place != nil {
			c.recent.MoveToFront(e.place)
		}
		return e, false
	}
	c.stats.Misses++
	e = &entry{key: key, built: make(chan struct{})}
	c.entries[key] = e
	return e, true
}

func (c *Cache) settle(e *entry, value sized, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer close(e.built)
	if err != nil {
		delete(c.entries, e.key)
		return
	}
	e.value, e.bytes, e.place = value, int64(value.Bytes()), c.recent.PushFront(e)
	if e.key.growth != nil {
		c.replaceOutgrown(e)
	}
	// The newest stays even if it alone is over the budget: it is in use anyway.
	for c.stats.Bytes += e.bytes; c.stats.Bytes > c.stats.Budget && c.recent.Len() > 1; c.stats.Evictions++ {
		c.remove(c.recent.Back().Value.(*entry))
	}
}

// replaceOutgrown keeps only the latest few states of an expert that takes new rows.
// Queries and the scoring of new rows may each be at a revision of their own.
func (c *Cache) replaceOutgrown(e *entry) {
	const kept = 2
	start := cacheKey{e.key.head, e.key.fromStart()}
	if states := c.grown[start]; len(states) == kept {
		c.remove(states[0])
	}
	c.grown[start] = append(c.grown[start], e)
}

func (c *Cache) remove(e *entry) {
	if e.key.growth != nil {
		start := cacheKey{e.key.head, e.key.fromStart()}
		c.grown[start] = slices.DeleteFunc(c.grown[start], func(other *entry) bool { return other == e })
		if len(c.grown[start]) == 0 {
			delete(c.grown, start)
		}
	}
	c.recent.Remove(e.place)
	delete(c.entries, e.key)
	c.stats.Bytes -= e.bytes
}

// drop removes the built entries that match.
func (c *Cache) drop(matches func(cacheKey) bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, e := range c.entries {
		if e.place != nil && matches(key) {
			c.remove(e)
		}
	}
}
