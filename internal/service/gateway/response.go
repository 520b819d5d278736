package gateway

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

// outputClasses is the one output that is not a prediction's. All are named as the fields of a result.
const outputClasses = "classes"

var outputNames = append(prediction.Names(), outputClasses)

type response struct {
	ModelName    string             `json:"model_name"`
	ModelVersion string             `json:"model_version"`
	ID           string             `json:"id"`
	Parameters   responseParameters `json:"parameters"`
	Outputs      []output           `json:"outputs"`

	binary []byte // follows the JSON
}

// responseParameters joins lists into text, as the protocol allows no others.
type responseParameters struct {
	Rule          combine.Rule `json:"rule"`
	Revision      *uint64      `json:"revision,omitempty"`
	Epoch         *int         `json:"epoch,omitempty"`
	Degraded      bool         `json:"degraded"`
	FarRows       int          `json:"far_rows,omitempty"`
	MissingShards string       `json:"missing_shards,omitempty"`
	Warnings      string       `json:"warnings,omitempty"`
}

type output struct {
	tensorMetadata
	Parameters outputParameters `json:"parameters,omitzero"`
	Data       elements         `json:"data,omitzero"`
}

type outputParameters struct {
	BinaryDataSize int `json:"binary_data_size"`
}

// elements are numbers or texts, row by row.
type elements struct {
	numbers []float64
	texts   []string
}

func (e elements) MarshalJSON() ([]byte, error) {
	if e.texts != nil {
		return json.Marshal(e.texts)
	}
	return json.Marshal(e.numbers)
}

// elementsOf returns the data of each tensor that [describeOutputs] lists.
func elementsOf(result *messages.Result, outputs []prediction.Output) (all []elements) {
	p := prediction.Of(result)
	for _, o := range outputs {
		switch {
		case o.Numbers != nil:
			all = append(all, elements{numbers: *o.Numbers(p)})
		case o.Lists != nil:
			all = append(all, elements{numbers: slices.Concat(*o.Lists(p)...)})
		default:
			all = append(all, elements{texts: *o.Texts(p)})
		}
	}
	return append(all, elements{texts: result.Classes})
}

func parametersOf(result *messages.Result) responseParameters {
	var shards []string
	for _, shard := range result.MissingShards {
		shards = append(shards, strconv.Itoa(shard))
	}
	return responseParameters{
		Rule: result.Rule, Revision: result.Revision, Epoch: result.Epoch, Degraded: result.Degraded, FarRows: result.FarRows,
		MissingShards: strings.Join(shards, ","), Warnings: strings.Join(result.Warnings, "\n"),
	}
}

func newResponse(request *request, result *messages.Result) (*response, error) {
	result.Warnings = append(result.Warnings, request.warnings...)
	r := &response{ModelName: result.Model, ModelVersion: result.Version, ID: result.ID, Parameters: parametersOf(result)}
	shape := prediction.Shape{Classes: result.Classes}
	if slopes := slices.Concat(result.Gradient[:min(1, len(result.Gradient))], result.SDGradient[:min(1, len(result.SDGradient))]); len(slopes) > 0 {
		shape.Numeric = make([]string, len(slopes[0])) // a tensor has no names along a dimension
	}
	outputs := prediction.Outputs(shape, payload.Request(&request.query))
	offered, data := describeOutputs(outputs, len(request.query.Rows), len(result.Classes)), elementsOf(result, outputs)
	var names []string
	for _, tensor := range offered {
		names = append(names, tensor.Name)
	}
	wanted := request.outputs
	if len(wanted) == 0 {
		for _, name := range names {
			wanted = append(wanted, requestedOutput{name: name})
		}
	}
	for _, want := range wanted {
		i := slices.Index(names, want.name)
		if i < 0 {
			return nil, badRequest("model %s has no output %q; ask for any of %s", result.Model, want.name, schema.QuoteList(names))
		}
		binary := request.binaryOutput
		if want.binary != nil {
			binary = *want.binary
		}
		r.add(offered[i], data[i], binary)
	}
	return r, nil
}

func (r *response) add(tensor tensorMetadata, data elements, binary bool) {
	out := output{tensorMetadata: tensor}
	if binary {
		start := len(r.binary)
		r.binary = data.appendBinary(r.binary)
		out.Parameters.BinaryDataSize = len(r.binary) - start
	} else {
		out.Data = data
	}
	r.Outputs = append(r.Outputs, out)
}

func (r *response) write(w http.ResponseWriter) error {
	return writeBody(w, http.StatusOK, r, r.binary)
}
