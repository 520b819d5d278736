// Package monitor serves a daemon's metrics, health and readiness over HTTP.
package monitor

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"
)

// Monitor is a running server, unless it has no address.
type Monitor struct {
	ready  atomic.Pointer[func() error]
	server *http.Server
}

// Start serves /metrics, /healthz and /readyz at address, or opens no port if
// that is empty.
func Start(address string, metrics *prometheus.Registry, log zerolog.Logger) (*Monitor, error) {
	m := &Monitor{}
	m.SetReady(func() error { return errors.New("waiting for the broker") })
	if address == "" {
		return m, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics: %w; give a free address like 127.0.0.1:9090", err)
	}
	metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", m.serveReady)
	m.server = &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute}
	log.Info().Stringer("address", listener.Addr()).Msg("serving metrics")
	go func() {
		if err := m.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error().Err(err).Msg("metrics are no longer served")
		}
	}()
	return m, nil
}

func (m *Monitor) serveReady(w http.ResponseWriter, _ *http.Request) {
	if err := (*m.ready.Load())(); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// SetReady sets the check behind /readyz.
func (m *Monitor) SetReady(check func() error) { m.ready.Store(&check) }

// Close stops serving.
func (m *Monitor) Close() {
	if m.server != nil {
		m.server.Close()
	}
}
