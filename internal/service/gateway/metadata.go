package gateway

import (
	"context"
	"net/http"
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/support/buildinfo"
	"github.com/gpstream/gpstream/pkg/client"
)

// anyRows is how the protocol writes a dimension of any size.
const anyRows = -1

type serverMetadata struct {
	Name       string   `json:"name"`
	Version    string   `json:"version"`
	Extensions []string `json:"extensions"`
}

type modelMetadata struct {
	Name     string           `json:"name"`
	Versions []string         `json:"versions"`
	Platform string           `json:"platform"`
	Inputs   []tensorMetadata `json:"inputs"`
	Outputs  []tensorMetadata `json:"outputs"`

	// The protocol has no place for names along a dimension.
	Columns []string `json:"columns"`
	Classes []string `json:"classes,omitempty"`

	RowWeight string `json:"row_weight,omitempty"` // the input that weighs rows to learn
}

type tensorMetadata struct {
	Name     string   `json:"name"`
	Datatype datatype `json:"datatype"`
	Shape    []int    `json:"shape"`
}

func serveServerMetadata(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, serverMetadata{Name: "gpstream", Version: buildinfo.Version(), Extensions: []string{"binary_tensor_data", "idempotency_key"}})
}

func serveModelMetadata(ctx context.Context, w http.ResponseWriter, b *backend, path modelPath) error {
	model, err := b.describe(ctx, path)
	if err != nil {
		return err
	}
	metadata := modelMetadata{
		Name: model.Name, Versions: []string{model.Version}, Platform: "gpstream",
		Inputs: describeInputs(model.Inputs), Classes: model.Classes, RowWeight: model.RowWeight,
		Outputs: describeOutputs(prediction.Outputs(prediction.Shape{Classes: model.Classes}, prediction.Request{}), anyRows, len(model.Classes)),
	}
	for _, column := range model.Inputs {
		metadata.Columns = append(metadata.Columns, column.Name)
	}
	return writeJSON(w, http.StatusOK, metadata)
}

// serveModelSchema lets a client read a table as the model's own was read.
func serveModelSchema(ctx context.Context, w http.ResponseWriter, b *backend, path modelPath) error {
	entry, err := catalog.Lookup(ctx, b.js, path.name)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, entry.Schema)
}

// describeInputs gives the plainest form that the model takes, since tools send
// every input that is listed.
func describeInputs(columns []client.Column) []tensorMetadata {
	if !slices.ContainsFunc(columns, func(c client.Column) bool { return c.Kind != client.Numeric }) {
		return []tensorMetadata{{"rows", typeFP64, []int{anyRows, len(columns)}}}
	}
	inputs := make([]tensorMetadata, len(columns))
	for i, column := range columns {
		inputs[i] = tensorMetadata{column.Name, typeBytes, []int{anyRows}}
		switch column.Kind {
		case client.Numeric:
			inputs[i].Datatype = typeFP64
		case client.Boolean:
			inputs[i].Datatype = typeBool
		}
	}
	return inputs
}

// describeOutputs lists a tensor for each output, and then one for any classes.
func describeOutputs(outputs []prediction.Output, rows, classes int) (tensors []tensorMetadata) {
	for _, o := range outputs {
		tensor := tensorMetadata{o.Name, typeFP64, []int{rows}}
		if o.Lists != nil {
			tensor.Shape = append(tensor.Shape, len(o.Columns))
		}
		if o.Texts != nil {
			tensor.Datatype = typeBytes
		}
		tensors = append(tensors, tensor)
	}
	if classes > 0 {
		tensors = append(tensors, tensorMetadata{outputClasses, typeBytes, []int{classes}})
	}
	return tensors
}
