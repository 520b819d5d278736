// Package gateway answers the Open Inference Protocol over HTTP, with its
// extension for binary tensors. It turns each request into a call on
// pkg/client, and knows nothing of how a prediction is made.
package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/pkg/client"
)

const (
	defaultTimeout = time.Minute
	// finishTime is how long Close waits for the requests in hand.
	finishTime = 10 * time.Second
)

// Config describes a gateway. The zero value gives one that opens no port.
type Config struct {
	// Address is host:port. Without a host it is on loopback.
	Address string
	// Token, if set, must come as a bearer token with all but the probes.
	Token string
	// LearnToken, if set, must come in its place with rows to learn.
	LearnToken string
	// Timeout bounds the upload of a request, and then the wait for its answer.
	Timeout time.Duration
	// Certificate, if set, makes it serve HTTPS only.
	Certificate *tls.Certificate
	Metrics     prometheus.Registerer
	Log         zerolog.Logger
}

// Gateway is a running HTTP server.
type Gateway struct {
	config  Config
	server  *http.Server
	backend atomic.Pointer[backend]
	memory  *semaphore.Weighted // bytes, for inference
	lookups *semaphore.Weighted // places, apart from memory so that load fails no probe
}

// Start listens at once, so that a taken port is found early and the process
// shows as live while it waits for the broker. It is not ready until Attach.
func Start(config Config) (*Gateway, error) {
	config.Timeout = cmp.Or(config.Timeout, defaultTimeout)
	g := &Gateway{config: config, memory: semaphore.NewWeighted(memoryBudget), lookups: semaphore.NewWeighted(maxLookups)}
	if config.Address == "" {
		return g, nil
	}
	listener, err := listen(config.Address)
	if err != nil {
		return nil, fmt.Errorf("--http: %w; give a free port or address, like 8080 or 0.0.0.0:8080", err)
	}
	g.server = &http.Server{
		Addr:              listener.Addr().String(),
		Handler:           g.routes(newMetrics(config.Metrics)),
		MaxHeaderBytes:    64 << 10,
		ReadHeaderTimeout: min(config.Timeout, 10*time.Second),
		ReadTimeout:       config.Timeout,
		WriteTimeout:      2*config.Timeout + 30*time.Second, // its clock runs through the upload and the wait
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          log.New(config.Log.With().Str(zerolog.LevelFieldName, "error").Logger(), "", 0),
	}
	if config.Certificate != nil {
		listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{*config.Certificate}, MinVersion: tls.VersionTLS12})
	}
	config.Log.Info().Str("http", g.URL()).Msg("serving HTTP")
	if tcp, ok := listener.Addr().(*net.TCPAddr); ok && !tcp.IP.IsLoopback() && config.Token == "" {
		config.Log.Warn().Msg("anyone on the network can ask for predictions; set GPSTREAM_HTTP_TOKEN to require a token")
	}
	go func() {
		if err := g.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			config.Log.Error().Err(err).Msg("HTTP is no longer served")
		}
	}()
	return g, nil
}

func listen(address string) (net.Listener, error) {
	address = loopbackByDefault(address)
	// Listen would take an empty host for every interface, and an empty port for any.
	if host, port, err := net.SplitHostPort(address); err != nil || host == "" || port == "" {
		return nil, fmt.Errorf("%.64q is neither a port nor host:port", address)
	}
	return net.Listen("tcp", address)
}

func loopbackByDefault(address string) string {
	port := strings.TrimPrefix(address, ":")
	if _, err := strconv.Atoi(port); err == nil {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return address
}

// URL is where the gateway listens, or "" if it opened no port.
func (g *Gateway) URL() string {
	if g.server == nil {
		return ""
	}
	if g.config.Certificate != nil {
		return "https://" + g.server.Addr
	}
	return "http://" + g.server.Addr
}

// Host is the service in whose process the gateway runs.
type Host interface {
	Ready() error
	// View is nil until the models are known.
	View() *registry.View
	// Shortcut spares a query the way through the broker, as a [natsreq.Shortcut].
	Shortcut(ctx context.Context, subject string, message []byte) *nats.Msg
}

// Attach starts answering through conn, which stays the caller's to close. It
// must be a client's, since aggregators do not reply to a daemon's inbox.
func (g *Gateway) Attach(conn *nats.Conn, domain string, host Host) {
	g.backend.Store(&backend{conn: conn, js: natsreq.JetStream(conn, domain), client: client.NewInDomain(conn, domain), host: host})
}

// Close stops listening and answers the requests in hand, for which the
// aggregator must still be running. It may be called twice.
func (g *Gateway) Close() {
	if g.server == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), finishTime)
	defer cancel()
	if g.server.Shutdown(ctx) != nil {
		g.config.Log.Warn().Msg("dropping the HTTP requests that are still unanswered")
		g.server.Close()
	}
}
