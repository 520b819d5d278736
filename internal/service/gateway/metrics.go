package gateway

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// metrics' names are a promise to dashboards and alerts; docs/operations.md lists them.
type metrics struct {
	requests *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
}

func newMetrics(registerer prometheus.Registerer) metrics {
	with := promauto.With(registerer)
	return metrics{
		requests: with.NewCounterVec(prometheus.CounterOpts{Name: "gpstream_http_requests_total", Help: "HTTP requests, by status."}, []string{"route", "code"}),
		seconds: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "gpstream_http_request_seconds", Help: "Time from a request's header to the end of its reply.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 2.5, 16),
		}, []string{"route"}),
	}
}

// observe counts requests under a route's name, and never under anything that their senders chose.
func (m metrics) observe(route string, next http.Handler) http.Handler {
	labels := prometheus.Labels{"route": route}
	m.requests.WithLabelValues(route, "200") // so that the first counts are seen to rise from 0
	return promhttp.InstrumentHandlerCounter(m.requests.MustCurryWith(labels), promhttp.InstrumentHandlerDuration(m.seconds.MustCurryWith(labels), next))
}
