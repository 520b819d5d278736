package expert

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/gpstream/gpstream/internal/core/engine"
)

// metrics' names are a promise to dashboards and alerts; docs/operations.md lists them.
type metrics struct {
	tasks        *prometheus.CounterVec
	queued       prometheus.Gauge
	shards       prometheus.Gauge
	problems     prometheus.Gauge
	batchTasks   prometheus.Histogram
	batchSeconds prometheus.Histogram
}

func newMetrics(registerer prometheus.Registerer, cache *engine.Cache) *metrics {
	const prefix = "gpstream_expert_"
	with := promauto.With(registerer)
	gauge := func(name, help string) prometheus.GaugeOpts {
		return prometheus.GaugeOpts{Name: prefix + name, Help: help}
	}
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: prefix + name, Help: help}
	}
	histogram := func(name, help string, buckets []float64) prometheus.Histogram {
		return with.NewHistogram(prometheus.HistogramOpts{Name: prefix + name, Help: help, Buckets: buckets})
	}

	with.NewGaugeFunc(gauge("cache_bytes", "Shards and factorisations in memory."), func() float64 { return float64(cache.Stats().Bytes) })
	with.NewGaugeFunc(gauge("cache_budget_bytes", "What the cache may hold."), func() float64 { return float64(cache.Stats().Budget) })
	with.NewCounterFunc(counter("cache_hits_total", "Uses of something cached."), func() float64 { return float64(cache.Stats().Hits) })
	with.NewCounterFunc(counter("cache_misses_total", "Things fetched or built."), func() float64 { return float64(cache.Stats().Misses) })
	with.NewCounterFunc(counter("cache_evictions_total", "Things dropped for room."), func() float64 { return float64(cache.Stats().Evictions) })
	return &metrics{
		tasks:        with.NewCounterVec(counter("tasks_total", "Tasks, by how they ended."), []string{"outcome"}),
		queued:       with.NewGauge(gauge("tasks_in_hand", "Tasks waiting or being evaluated.")),
		shards:       with.NewGauge(gauge("shards", "Shards served, of all versions.")),
		problems:     with.NewGauge(gauge("load_problems", "Versions with a shard that fails to load.")),
		batchTasks:   histogram("batch_tasks", "Tasks evaluated together.", prometheus.ExponentialBuckets(1, 4, 7)),
		batchSeconds: histogram("batch_seconds", "Time to evaluate a batch.", prometheus.ExponentialBuckets(0.0001, 2.5, 16)),
	}
}
