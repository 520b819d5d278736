package gateway

import (
	"cmp"
	"context"
	"net/http"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/pkg/messages"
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
	if err := claimAskedOutputs(&request.query, share); err != nil {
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
	body, err := receiveBody(r, share)
	if err != nil {
		return nil, err
	}
	return decodeRequest(body, r.Header.Get(jsonLengthHeader), share.grow)
}

func receiveBody(r *http.Request, share *claim) ([]byte, error) {
	if err := share.grow(requestCost); err != nil {
		return nil, err
	}
	return readBody(r, share)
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
	return claimLists(rows, len(model.Classes), "classes", share)
}

func claimAskedOutputs(q *messages.Query, share *claim) error {
	slopes, asked := 0, payload.Request(q)
	if asked.Gradient || asked.SDGradient {
		slopes = len(q.Rows[0])
	}
	rows := len(q.Rows)
	return cmp.Or(claimLists(rows, len(q.Quantiles), "quantiles", share), claimLists(rows, len(q.Above), "values of above", share),
		claimLists(rows, q.Samples, "samples", share), claimLists(rows, slopes, "slopes", share))
}

// claimLists makes room for an output that has so many values for each row.
func claimLists(rows, width int, of string, share *claim) error {
	if rows*width > maxValues {
		return tooLarge("the request has %d rows; with %d %s, send at most %d in each", rows, width, of, maxValues/width)
	}
	return share.grow(2 * valueCost * rows * width) // as numbers, and again as text
}
