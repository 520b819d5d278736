package gateway

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"
)

// lookupTimeout bounds a request that needs the broker but no computing.
const lookupTimeout = 10 * time.Second

// A handler writes a reply, or returns an error and writes nothing.
type handler func(http.ResponseWriter, *http.Request) error

func (g *Gateway) routes(m metrics) http.Handler {
	serve := func(name string, handle handler) http.Handler {
		return m.observe(name, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := handle(w, r); err != nil {
				g.writeError(w, r, err)
			}
		}))
	}
	learnToken := cmp.Or(g.config.LearnToken, g.config.Token)
	// Patterns name no method, or the mux would answer 405 itself, in plain text.
	mux, noRoute := http.NewServeMux(), serve("other", serveNoRoute)
	mux.Handle("/v2/health/live", serve("health", get(serveLive)))
	mux.Handle("/v2/health/ready", serve("health", get(g.serveReady)))
	for _, root := range []string{"/v2", "/v2/{$}"} { // the protocol's text has one and its schema the other
		mux.Handle(root, serve("metadata", get(guard(serveServerMetadata, g.config.Token, learnToken))))
	}
	for _, model := range []string{"/v2/models/{model}", "/v2/models/{model}/versions/{version}"} {
		mux.Handle(model, serve("metadata", get(g.guarded(g.lookup(serveModelMetadata)))))
		mux.Handle(model+"/ready", serve("health", get(g.lookup(serveModelReady))))
		mux.Handle(model+"/infer", serve("infer", allow(g.guarded(g.serveInfer), http.MethodPost)))
	}
	mux.Handle("/v2/models/{model}/learn", serve("learn", allow(guard(g.serveLearn, learnToken), http.MethodPost)))
	mux.Handle("/v2/models/{model}/schema", serve("metadata", get(g.guarded(g.lookup(serveModelSchema)))))
	mux.Handle("/v2/repository/index", serve("metadata", allow(g.guarded(g.serveIndex), http.MethodPost)))
	mux.Handle("/", noRoute)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The mux would redirect, in HTML, and some clients follow that with a GET.
		if r.URL.Path != path.Clean(r.URL.Path) && r.URL.Path != "/v2/" {
			noRoute.ServeHTTP(w, r)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

func serveNoRoute(_ http.ResponseWriter, r *http.Request) error {
	return refuse(http.StatusNotFound, "there is no route %.100q; GET /v2/models/NAME describes a model, "+
		"and POST /v2/models/NAME/infer asks it", r.URL.Path)
}

func get(next handler) handler { return allow(next, http.MethodGet, http.MethodHead) }

func allow(next handler, methods ...string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !slices.Contains(methods, r.Method) {
			w.Header().Set("Allow", strings.Join(methods, ", "))
			return refuse(http.StatusMethodNotAllowed, "%.100q does not take %.20s; use %s", r.URL.Path, r.Method, methods[0])
		}
		return next(w, r)
	}
}

func (g *Gateway) guarded(next handler) handler { return guard(next, g.config.Token) }

// guard requires one of some bearer tokens, unless any is empty.
func guard(next handler, accepted ...string) handler {
	if slices.Contains(accepted, "") {
		return next
	}
	// Comparing digests hides a token's length as well as its content.
	var digests [][sha256.Size]byte
	for _, token := range accepted {
		digests = append(digests, sha256.Sum256([]byte(token)))
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(strings.TrimSpace(token)))
		matches := func(want [sha256.Size]byte) bool { return subtle.ConstantTimeCompare(got[:], want[:]) == 1 }
		if !strings.EqualFold(scheme, "Bearer") || !slices.ContainsFunc(digests, matches) {
			w.Header().Set("WWW-Authenticate", `Bearer realm="gpstream"`)
			return refuse(http.StatusUnauthorized, "the token is missing or wrong; send the header Authorization: Bearer TOKEN")
		}
		return next(w, r)
	}
}

// lookup bounds a question about a model in number and in time.
func (g *Gateway) lookup(serve func(context.Context, http.ResponseWriter, *backend, modelPath) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !g.lookups.TryAcquire(1) {
			return errBusy()
		}
		defer g.lookups.Release(1)
		b, err := g.connected()
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(r.Context(), min(g.config.Timeout, lookupTimeout))
		defer cancel()
		return serve(ctx, w, b, modelPathOf(r))
	}
}
