package gateway

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/messages"
)

type learnResponse struct {
	ModelName string  `json:"model_name"`
	ID        string  `json:"id"`
	Learnt    int     `json:"learnt"`
	Revision  *uint64 `json:"revision"`
	Warnings  string  `json:"warnings,omitempty"`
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
	examples, err := request.examples(model.Target, share.grow)
	if err != nil {
		return err
	}
	result, err := b.client.Learn(ctx, model.Name, examples)
	if errors.Is(err, context.DeadlineExceeded) {
		return refuse(http.StatusGatewayTimeout, "the rows were not learnt in time, but may be queued and be learnt later; see `gpstream status` before you send them again")
	}
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, learnResponse{result.Model, result.ID, result.Learnt, result.Revision, strings.Join(append(result.Warnings, request.warnings...), "\n")})
}

// examples takes the targets from the input with their name, and the rows from the rest.
func (r *request) examples(target string, reserve func(bytes int) error) (e messages.Examples, err error) {
	switch {
	case r.settings != nil:
		return e, badRequest("parameter %s is for infer, and means nothing for rows to learn; leave it out", r.settings[0])
	case r.outputs != nil:
		return e, badRequest("rows to learn have no outputs; leave those out")
	}
	names := make([]string, len(r.inputs))
	for i, in := range r.inputs {
		names[i] = in.name
	}
	found, err := schema.MatchNames([]string{target}, names)
	if err != nil || found[0] == schema.NotFound || len(names) == 1 {
		return e, badRequest("rows to learn need the inputs of infer, and one more input named %.40q with a target for each row", target)
	}
	targets := r.inputs[found[0]]
	if targets.width() != 1 {
		return e, badRequest("%s has shape %s; give one target for each row, with shape [rows]", targets.place(), targets.shapeText())
	}
	_, column, err := tabulate([]input{targets}, reserve)
	if err != nil {
		return e, err
	}
	e.ID, e.Targets = r.query.ID, slices.Concat(column...)
	e.Columns, e.Rows, err = tabulate(slices.Delete(r.inputs, found[0], found[0]+1), reserve)
	return e, err
}
