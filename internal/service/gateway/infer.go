package gateway

import (
	"context"
	"net/http"
)

func (g *Gateway) serveInfer(w http.ResponseWriter, r *http.Request) error {
	share := &claim{budget: g.memory}
	defer share.release()
	request, err := receive(r, share)
	if err != nil {
		return err
	}
	b, err := g.connected()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(r.Context(), g.config.Timeout)
	defer cancel()
	path := modelPathOf(r)
	if err := claimProbabilities(ctx, b, path, len(request.query.Rows), share); err != nil {
		return err
	}
	result, err := b.predict(ctx, path, request.query)
	if err != nil {
		return err
	}
	reply, err := newResponse(request, result)
	if err != nil {
		return err
	}
	return reply.write(w)
}

// receive reads a request, claiming the memory for each step before it.
func receive(r *http.Request, share *claim) (*request, error) {
	if err := share.grow(requestCost); err != nil {
		return nil, err
	}
	body, err := readBody(r, share)
	if err != nil {
		return nil, err
	}
	return decodeRequest(body, r.Header.Get(jsonLengthHeader), share.grow)
}

// claimProbabilities makes room for a classifier's reply, which can be far
// larger than its request. Small requests are spared the look-up.
func claimProbabilities(ctx context.Context, b *backend, path modelPath, rows int, share *claim) error {
	const fewRows = 1000
	if rows <= fewRows {
		return nil
	}
	model, err := b.client.Describe(ctx, path.name)
	if err != nil {
		return err
	}
	classes := len(model.Classes)
	if rows*classes > maxValues {
		return tooLarge("the request has %d rows; with %d classes, send at most %d in each", rows, classes, maxValues/classes)
	}
	return share.grow(2 * valueCost * rows * classes) // as numbers, and again as text
}
