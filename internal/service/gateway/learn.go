package gateway

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

type learnResponse struct {
	ModelName  string  `json:"model_name"`
	ID         string  `json:"id"`
	Learnt     int     `json:"learnt"`
	Revision   *uint64 `json:"revision"`
	Surprising int     `json:"surprising"`
	Warnings   string  `json:"warnings,omitempty"`
}

func (g *Gateway) serveLearn(w http.ResponseWriter, r *http.Request) error {
	share := &claim{budget: g.memory}
	defer share.release()
	body, err := receiveBody(r, share)
	if err != nil {
		return err
	}
	request, err := parseRequest(body, r.Header.Get(jsonLengthHeader))
	if err != nil {
		return err
	}
	b, err := g.connected()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(r.Context(), g.config.Timeout)
	defer cancel()
	model, err := b.describe(ctx, modelPathOf(r))
	if err != nil {
		return err
	}
	examples, err := request.examples(model, share.grow)
	if err != nil {
		return err
	}
	result, err := b.learn(ctx, model.Name, examples, r.Header.Values(keyHeader))
	if err != nil {
		return err
	}
	warnings := strings.Join(append(result.Warnings, request.warnings...), "\n")
	return writeJSON(w, http.StatusOK, learnResponse{result.Model, result.ID, result.Learnt, result.Revision, result.Surprising, warnings})
}

// keyHeader makes a request safe to send again.
const keyHeader, longestKey = "Idempotency-Key", 255

func (b *backend) learn(ctx context.Context, model string, examples messages.Examples, keys []string) (result *messages.Result, err error) {
	remedy := "send the request again, with the same " + keyHeader
	switch {
	case len(keys) == 0:
		remedy = "see `gpstream status` before you send them again, and next time give an " + keyHeader
		result, err = b.client.Learn(ctx, model, examples)
	case len(keys) > 1 || keys[0] == "" || len(keys[0]) > longestKey:
		return nil, badRequest("give one %s, of 1 to %d characters, such as a UUID", keyHeader, longestKey)
	default:
		result, err = b.client.LearnOnce(ctx, model, keys[0], examples)
	}
	switch {
	case errors.Is(err, client.ErrKeyReused):
		return nil, refuse(http.StatusUnprocessableEntity, "this %s was used for other rows, so these were not learnt; give each request a key of its own", keyHeader)
	case errors.Is(err, context.DeadlineExceeded):
		return nil, refuse(http.StatusGatewayTimeout, "the rows were not learnt in time, but may be queued and be learnt later; %s", remedy)
	}
	return result, err
}

// examples takes the targets and any weights from the inputs with their names, and the rows from the rest.
func (r *request) examples(model *client.Model, reserve func(bytes int) error) (e messages.Examples, err error) {
	switch {
	case r.settings != nil:
		return e, badRequest("parameter %s is for infer, and means nothing for rows to learn; leave it out", r.settings[0])
	case r.outputs != nil:
		return e, badRequest("rows to learn have no outputs; leave those out")
	}
	targets, weights, rest, err := r.sortInputs(model)
	if err != nil {
		return e, err
	}
	e.ID = r.query.ID
	if e.Targets, err = perRow(*targets, "target", reserve); err != nil {
		return e, err
	}
	if e.Columns, e.Rows, err = tabulate(rest, reserve); err != nil || weights == nil {
		return e, err
	}
	values, err := perRow(*weights, "weight", reserve)
	if err != nil {
		return e, err
	}
	if e.Weights, err = labelled.WeightsOf(values, len(e.Rows)); err != nil {
		return e, badRequest("%s: %v", weights.place(), err)
	}
	return e, nil
}

// sortInputs gives nil for weights if the request or the model has none.
func (r *request) sortInputs(model *client.Model) (targets, weights *input, rest []input, err error) {
	names := make([]string, len(r.inputs))
	for i, in := range r.inputs {
		names[i] = in.name
	}
	wanted := []string{model.Target}
	for _, c := range model.Inputs { // so that none is taken for a column of a like name
		wanted = append(wanted, c.Name)
	}
	if model.RowWeight != "" {
		wanted = append(wanted, model.RowWeight)
	}
	found, err := schema.MatchNames(wanted, names)
	if err != nil {
		return nil, nil, nil, badRequest("%v", err)
	}
	for i, in := range r.inputs {
		switch {
		case i == found[0]:
			targets = &in
		case model.RowWeight != "" && i == found[len(found)-1]:
			weights = &in
		default:
			rest = append(rest, in)
		}
	}
	if targets == nil || rest == nil {
		err = badRequest("rows to learn need the inputs of infer, and one more input named %.40q with a target for each row", model.Target)
	}
	return targets, weights, rest, err
}

// perRow returns the values of an input that has one item for each row.
func perRow(in input, item string, reserve func(bytes int) error) ([]field.Value, error) {
	if in.width() != 1 {
		return nil, badRequest("%s has shape %s; give one %s for each row, with shape [rows]", in.place(), in.shapeText(), item)
	}
	_, column, err := tabulate([]input{in}, reserve)
	return slices.Concat(column...), err
}
