package gateway

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/messages"
)

const sampleRequest = `{"inputs": [{"name": "rows", "datatype": "FP64", "shape": [1, 2], "data": [0.1, 2]}]}`

// request is the body of a call to infer.
type request struct {
	query        messages.Query
	settings     []string // those that were given
	inputs       []input
	outputs      []requestedOutput // none means all
	binaryOutput bool              // unless an output says otherwise
	warnings     []string
}

type requestedOutput struct {
	name   string
	binary *bool
}

// decodeRequest reads a body, whose JSON is followed by binary tensors if
// jsonLength is set. It asks reserve before it allocates the rows.
func decodeRequest(body []byte, jsonLength string, reserve func(bytes int) error) (*request, error) {
	r, err := parseRequest(body, jsonLength)
	if err != nil {
		return nil, err
	}
	if r.query.Columns, r.query.Rows, err = tabulate(r.inputs, reserve); err != nil {
		return nil, err
	}
	return r, nil
}

// parseRequest is [decodeRequest] up to the inputs' elements.
func parseRequest(body []byte, jsonLength string) (*request, error) {
	text, tail, err := splitBody(body, jsonLength)
	if err != nil {
		return nil, err
	}
	c, err := checkJSON(text)
	if err != nil {
		return nil, err
	}
	r := new(request)
	if err := c.object("the request", func(name string) error { return r.readField(c, name) }); err != nil {
		return nil, err
	}
	if len(r.inputs) == 0 {
		return nil, badRequest("the request has no inputs; send one like %s", sampleRequest)
	}
	for _, o := range r.outputs { // naming such an output is a way to ask for it
		if _, err := prediction.With(prediction.Request{}, []string{o.name}); err == nil {
			r.query.With = append(r.query.With, o.name)
		}
	}
	if len(r.query.Quantiles) == 0 && slices.ContainsFunc(r.outputs, func(o requestedOutput) bool { return o.name == "quantiles" }) {
		return nil, badRequest(`output quantiles needs its probabilities; add "parameters": {"quantiles": [0.1, 0.9]}`)
	}
	if len(r.query.Above) == 0 && slices.ContainsFunc(r.outputs, func(o requestedOutput) bool { return o.name == "above" }) {
		return nil, badRequest(`output above needs its values; add "parameters": {"above": [100, 250]}`)
	}
	if r.query.Samples == 0 && slices.ContainsFunc(r.outputs, func(o requestedOutput) bool { return o.name == "samples" }) {
		return nil, badRequest(`output samples needs their number; add "parameters": {"samples": 100, "seed": 1}`)
	}
	return r, shareOut(tail, r.inputs)
}

func (r *request) readField(c *cursor, name string) error {
	var read func() error
	switch name {
	case "id":
		read = func() error { return c.text(name, &r.query.ID) }
	case "inputs":
		read = func() error { return c.list(`"inputs"`, func() error { return r.readInput(c) }) }
	case "outputs":
		read = func() error { return c.list(`"outputs"`, func() error { return r.readOutput(c) }) }
	case "parameters":
		read = func() error { return r.readParameters(c) }
	case "model_name", "model_version": // KServe's client repeats what the URL says
		read = func() error { return c.text(name, new(string)) }
	default:
		return unknown("field", name, "a request takes id, inputs, outputs and parameters")
	}
	if c.skipNull() {
		return nil
	}
	return read()
}

func (r *request) readInput(c *cursor) error {
	if len(r.inputs) == messages.MaxColumns {
		return tooLarge("the request has more than %d inputs; send only the model's", messages.MaxColumns)
	}
	var in input
	if err := in.read(c, r); err != nil {
		return within(fmt.Sprint("input ", len(r.inputs)+1), err)
	}
	r.inputs = append(r.inputs, in)
	return nil
}

func (r *request) readOutput(c *cursor) error {
	var out requestedOutput
	err := c.object("it", func(name string) error {
		switch name {
		case "name":
			return c.text(name, &out.name)
		case "parameters":
			return r.readTensorParameters(c, "binary_data", func(name string) error {
				out.binary = new(bool)
				return c.flag(name, out.binary)
			})
		}
		return unknown("field", name, "an output takes name and parameters")
	})
	switch {
	case err != nil:
	case !slices.Contains(outputNames, out.name):
		err = unknown("name", out.name, "ask for mean, variance, latent_variance, quantiles, gradient, sd_gradient or samples, or of a classifier label, probability or classes, or of either novelty")
	case slices.ContainsFunc(r.outputs, func(o requestedOutput) bool { return o.name == out.name }):
		err = badRequest("%s is asked for twice; ask once", out.name)
	default:
		r.outputs = append(r.outputs, out)
		return nil
	}
	return within(fmt.Sprint("output ", len(r.outputs)+1), err)
}

func unknown(what, name, remedy string) error {
	return badRequest("unknown %s %.40q; %s", what, name, remedy)
}
