package aggregator

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// metrics' names are a promise to dashboards and alerts; docs/operations.md lists them.
type metrics struct {
	queries         *prometheus.CounterVec
	seconds         *prometheus.HistogramVec
	rows            *prometheus.CounterVec
	farRows         *prometheus.CounterVec
	learntRows      *prometheus.CounterVec
	surprisingRows  *prometheus.CounterVec
	regroupFailures *prometheus.CounterVec
	resent          prometheus.Counter
	inHand          prometheus.Gauge
}

func newMetrics(registerer prometheus.Registerer) *metrics {
	with := promauto.With(registerer)
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return &metrics{
		queries: counters("gpstream_queries_total", "Results made, by outcome: ok, degraded or an error code.", "model", "route", "outcome"),
		seconds: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "gpstream_query_seconds", Help: "Time from taking a query up to having its result.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 2.5, 16),
		}, []string{"model", "route"}),
		rows:            counters("gpstream_rows_total", "Rows predicted.", "model"),
		farRows:         counters("gpstream_far_rows_total", "Rows predicted that are far from the training data.", "model"),
		learntRows:      counters("gpstream_learnt_rows_total", "Rows written to the log.", "model"),
		surprisingRows:  counters("gpstream_surprising_rows_total", "Those that lay far outside what was predicted.", "model"),
		regroupFailures: counters("gpstream_regroup_failures_total", "DGEA regroupings that failed.", "model"),
		resent:          with.NewCounter(prometheus.CounterOpts{Name: "gpstream_tasks_resent_total", Help: "Tasks sent again after silence or a refusal."}),
		inHand:          with.NewGauge(prometheus.GaugeOpts{Name: "gpstream_queries_in_hand", Help: "Queries being answered."}),
	}
}

func (m *metrics) observe(model, route string, result *messages.Result, took time.Duration) {
	outcome := "ok"
	switch {
	case result.Error != nil:
		outcome = string(result.Error.Code)
	case result.Degraded:
		outcome = "degraded"
	}
	m.queries.WithLabelValues(model, route, outcome).Inc()
	m.seconds.WithLabelValues(model, route).Observe(took.Seconds())
	if result.Error == nil {
		m.rows.WithLabelValues(model).Add(float64(len(result.Mean) + len(result.Label)))
	}
}

var (
	queueDepth     = prometheus.NewDesc("gpstream_queue_depth", "Durable queries without a result.", []string{"model"}, nil)
	unservedShards = prometheus.NewDesc("gpstream_unserved_shards", "Shards of the answering version that no expert serves.", []string{"model"}, nil)
	dgeaEpoch      = prometheus.NewDesc("gpstream_dgea_epoch", "The DGEA grouping in use.", []string{"model"}, nil)
	modelInfo      = prometheus.NewDesc("gpstream_model_info", "The version that answers, and the one last published.", []string{"model", "version", "published"}, nil)

	revision     = modelDesc("gpstream_revision", "Rows ever learnt under the name, and one for each forgetting.")
	logRows      = modelDesc("gpstream_log_rows", "Learnt rows that the published version does not have.")
	learnWaiting = modelDesc("gpstream_learn_queue_depth", "Messages that wait to be learnt.")
	learnLag     = modelDesc("gpstream_learn_lag_seconds", "How long the oldest of those has waited.")
	hasTrainer   = modelDesc("gpstream_trainer_present", "1 if a trainer looks after the name.")
	learnPaused  = modelDesc("gpstream_learn_paused", "1 while learning is paused.")
	liveRMSE     = modelDesc("gpstream_live_rmse", "Of the latest rows, before they were learnt.")
	liveCoverage = modelDesc("gpstream_live_coverage", "The share of those rows within their 95% interval.")
	liveNLPD     = modelDesc("gpstream_live_nlpd", "Of a classifier's latest rows, before they were learnt.")
	liveAccuracy = modelDesc("gpstream_live_accuracy", "The share of those rows whose class was the likeliest.")
)

func modelDesc(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, []string{"model"}, nil)
}

// modelGauges reads the models' state when it is scraped, so that a model that
// is gone leaves no series behind.
type modelGauges struct{ aggregator *Aggregator }

func (modelGauges) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		queueDepth, unservedShards, dgeaEpoch, modelInfo,
		revision, logRows, learnWaiting, learnLag, learnPaused, hasTrainer, liveRMSE, liveCoverage, liveNLPD, liveAccuracy,
	} {
		out <- desc
	}
}

func (g modelGauges) Collect(out chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	models := g.aggregator.models
	state, backlog := models.current(), g.aggregator.backlog.Load()
	for name, entry := range state.published() {
		if !models.filter.Admits(name) {
			continue
		}
		if backlog != nil {
			gauge(queueDepth, float64((*backlog)[name]), name)
		}
		for desc, value := range g.learning(state, name) {
			if value != nil {
				gauge(desc, *value, name)
			}
		}
		v := state.active[name]
		if v == nil {
			gauge(unservedShards, float64(entry.Shards), name)
			continue
		}
		gauge(unservedShards, float64(len(state.view.Unserved(v.ref))), name)
		gauge(modelInfo, 1, name, v.ref.Version, entry.Version)
		if grouping := v.grouping(models.epochs.Latest(v.ref)); grouping != nil {
			gauge(dgeaEpoch, float64(grouping.Epoch), name)
		}
	}
}

// learning returns the gauges of a name that learns. One without a value is nil.
func (g modelGauges) learning(state *state, name string) map[*prometheus.Desc]*float64 {
	if state.logs[name] == nil {
		return nil
	}
	mark, _ := state.logs[name].last()
	s, waiting := registry.NewLearningStatus(state.view, state.view.Models[name], mark), lag{}
	oneIf := map[bool]float64{true: 1}
	if lags := g.aggregator.lags.Load(); lags != nil {
		waiting = (*lags)[name]
	}
	return map[*prometheus.Desc]*float64{
		revision: new(float64(s.Revision)), logRows: new(float64(s.InLog)), hasTrainer: new(oneIf[s.Trainer]), learnPaused: new(oneIf[s.Paused]),
		learnWaiting: new(float64(waiting.messages)), learnLag: new(waiting.oldest.Seconds()),
		liveRMSE: s.RMSE, liveCoverage: s.Coverage, liveNLPD: s.NLPD, liveAccuracy: s.Accuracy,
	}
}

var (
	storeFull   = prometheus.NewDesc("gpstream_store_full", "1 while the broker refuses writes for lack of room.", nil, nil)
	streamBytes = prometheus.NewDesc("gpstream_stream_bytes", "What a stream holds.", []string{"stream"}, nil)
	streamLimit = prometheus.NewDesc("gpstream_stream_limit_bytes", "What it may hold, if it has a limit.", []string{"stream"}, nil)
)

// storeGauges has the broker's storage as the upkeep last saw it.
type storeGauges struct{ registry *registry.Registry }

func (storeGauges) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{storeFull, streamBytes, streamLimit} {
		out <- desc
	}
}

func (g storeGauges) Collect(out chan<- prometheus.Metric) {
	full := 0.0
	if g.registry.Full() != nil {
		full = 1
	}
	out <- prometheus.MustNewConstMetric(storeFull, prometheus.GaugeValue, full)
	for stream, usage := range g.registry.LastUsage() {
		out <- prometheus.MustNewConstMetric(streamBytes, prometheus.GaugeValue, float64(usage.Bytes), stream)
		if usage.Limit > 0 {
			out <- prometheus.MustNewConstMetric(streamLimit, prometheus.GaugeValue, float64(usage.Limit), stream)
		}
	}
}
