package gateway

import (
	"context"
	"net/http"
)

// health answers both of the server's probes. For readiness the protocol's text
// names the field "live", while KServe's client reads "ready".
type health struct {
	Live  bool `json:"live"`
	Ready bool `json:"ready,omitempty"`
}

// modelHealth also serves as an error object.
type modelHealth struct {
	Name  string `json:"name"`
	Ready bool   `json:"ready"`
	Error string `json:"error,omitempty"`
}

func serveLive(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, health{Live: true})
}

func (g *Gateway) serveReady(w http.ResponseWriter, _ *http.Request) error {
	b, err := g.connected()
	if err == nil {
		err = b.host.Ready()
	}
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, health{Live: true, Ready: true})
}

func serveModelReady(ctx context.Context, w http.ResponseWriter, b *backend, path modelPath) error {
	err := b.modelReady(ctx, path)
	if err == nil {
		return writeJSON(w, http.StatusOK, modelHealth{Name: path.name, Ready: true})
	}
	if refused := asRefusal(err); refused.status != http.StatusNotFound {
		return writeJSON(w, http.StatusServiceUnavailable, modelHealth{Name: path.name, Error: refused.Message})
	}
	return err
}
