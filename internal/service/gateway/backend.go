package gateway

import (
	"context"
	"net/http"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/messages"
)

// backend is the pipeline, as the gateway sees it.
type backend struct {
	conn   *nats.Conn
	js     jetstream.JetStream
	client *client.Client
	host   Host
}

// connected fails at once without a broker, where the client would wait for one.
func (g *Gateway) connected() (*backend, error) {
	b := g.backend.Load()
	if b == nil || !b.conn.IsConnected() {
		return nil, refuse(http.StatusServiceUnavailable, "not connected to the broker; try again shortly")
	}
	return b, nil
}

// modelPath is what a URL asks for. Without a version, any will do.
type modelPath struct{ name, version string }

func modelPathOf(r *http.Request) modelPath {
	return modelPath{name: r.PathValue("model"), version: r.PathValue("version")}
}

func (p modelPath) accepts(version string) bool { return p.version == "" || p.version == version }

func (b *backend) describe(ctx context.Context, path modelPath) (*client.Model, error) {
	model, err := b.client.Describe(ctx, path.name)
	if err != nil {
		return nil, err
	}
	if !path.accepts(model.Version) {
		return nil, refuse(http.StatusNotFound, "model %s has no version %.64q; ask for %s, or leave the version out",
			model.Name, path.version, model.Version)
	}
	return model, nil
}

// checkVersion refuses an answer that came from another version than path's.
// A query cannot name one, so only the answer tells.
func (b *backend) checkVersion(ctx context.Context, path modelPath, answered string) error {
	if path.accepts(answered) {
		return nil
	}
	if _, err := b.describe(ctx, path); err != nil {
		return err
	}
	return refuse(http.StatusServiceUnavailable, "version %s of model %s is published but not yet served; try again shortly",
		path.version, path.name)
}

func (b *backend) predict(ctx context.Context, path modelPath, query messages.Query) (*messages.Result, error) {
	result, err := b.client.Predict(natsreq.WithShortcut(ctx, b.host.Shortcut), path.name, query)
	if err != nil {
		return nil, err
	}
	return result, b.checkVersion(ctx, path, result.Version)
}

func (b *backend) modelReady(ctx context.Context, path modelPath) error {
	version, err := b.client.Ready(ctx, path.name)
	if err != nil {
		return err
	}
	return b.checkVersion(ctx, path, version)
}
