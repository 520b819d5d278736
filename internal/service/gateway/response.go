package gateway

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

// The outputs are named as the fields of a result.
const (
	outputMean           = "mean"
	outputVariance       = "variance"
	outputLatentVariance = "latent_variance"
	outputLabel          = "label"
	outputProbability    = "probability"
	outputClasses        = "classes"
)

var outputNames = []string{outputMean, outputVariance, outputLatentVariance, outputLabel, outputProbability, outputClasses}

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
	Epoch         *int         `json:"epoch,omitempty"`
	Degraded      bool         `json:"degraded"`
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

func elementsOf(result *messages.Result, name string) elements {
	switch name {
	case outputMean:
		return elements{numbers: result.Mean}
	case outputVariance:
		return elements{numbers: result.Variance}
	case outputLatentVariance:
		return elements{numbers: result.LatentVariance}
	case outputLabel:
		return elements{texts: result.Label}
	case outputProbability:
		return elements{numbers: slices.Concat(result.Probability...)}
	default:
		return elements{texts: result.Classes}
	}
}

func parametersOf(result *messages.Result) responseParameters {
	var shards []string
	for _, shard := range result.MissingShards {
		shards = append(shards, strconv.Itoa(shard))
	}
	return responseParameters{
		Rule: result.Rule, Epoch: result.Epoch, Degraded: result.Degraded,
		MissingShards: strings.Join(shards, ","), Warnings: strings.Join(result.Warnings, "\n"),
	}
}

func newResponse(request *request, result *messages.Result) (*response, error) {
	r := &response{ModelName: result.Model, ModelVersion: result.Version, ID: result.ID, Parameters: parametersOf(result)}
	offered := describeOutputs(len(request.query.Rows), len(result.Classes))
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
		r.add(offered[i], elementsOf(result, want.name), binary)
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
