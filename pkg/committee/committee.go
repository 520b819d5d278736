// Package committee fits a committee of Gaussian-process experts to a table too
// large for one GP, and predicts a mean and a calibrated variance, or class
// probabilities, in this process.
//
// [Trainer] takes a [Table] with text, dates and gaps, from a file or from memory.
// [Train] and [TrainClassifier] are short cuts for rows of numbers.
//
// Its model files are those of the gpstream command, and its answers are those
// of the gpstream daemons. Package publish gives them a model, and package client asks them.
package committee

import (
	"io"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
)

// Model is a trained committee. It factorises each expert on first use, and
// keeps up to 4 GiB of them. It is safe for concurrent use.
type Model struct {
	data      *model.Model
	predictor *engine.Predictor
	request   *Request // a pointer, so that a Model stays comparable
}

func wrap(m *model.Model, err error) (*Model, error) {
	if err != nil {
		return nil, err
	}
	return &Model{data: m, predictor: engine.NewPredictor(m, engine.DefaultMemory), request: new(Request)}, nil
}

// Load reads a model file, and checks all of it.
func Load(path string) (*Model, error) { return wrap(model.Load(path)) }

// Read is [Load] for a stream, which it reads to the end.
func Read(r io.Reader) (*Model, error) { return wrap(model.Read(r)) }

// Save writes the model to a file, which is either replaced whole or left as it was.
func (m *Model) Save(path string) error { return m.data.Save(path) }

// Write is [Model.Save] for a stream.
func (m *Model) Write(w io.Writer) error { return m.data.Write(w) }

// WithMemory returns the same model with an empty cache of so many bytes.
func (m *Model) WithMemory(bytes int64) *Model {
	return &Model{data: m.data, predictor: engine.NewPredictor(m.data, bytes), request: m.request}
}

// Request asks for more than every prediction has: an interval that holds a new
// observation with probability Level, its Quantiles, each row's Novelty, the Gradient of
// the mean and the SDGradient of the latent sd, and so many Samples of the function for a Seed.
// Above asks for the chance that a new observation exceeds each value. Observed adds each row's noise to
// the Samples; for a table asked in several calls, RowOffset is then the number of rows that came before.
type Request = prediction.Request

// Asking returns the same model, with the same cache, whose predictions have what the request asks for.
func (m *Model) Asking(r Request) *Model {
	r.Quantiles, r.Above = slices.Clone(r.Quantiles), slices.Clone(r.Above)
	return &Model{data: m.data, predictor: m.predictor, request: &r}
}

// Version identifies the model's contents, as results from the daemons do.
func (m *Model) Version() string { return m.data.Head.Version }

// Columns names the inputs, in training order.
func (m *Model) Columns() []string { return m.data.Head.Schema.Names() }

// Classes lists a classifier's labels. It is nil for regression.
func (m *Model) Classes() []string { return slices.Clone(m.data.Head.Schema.Classes()) }

// Warnings is what training found that a user should know, such as an input
// that never varies or a fit that is all noise.
func (m *Model) Warnings() []string { return m.data.Head.Summary.WarningTexts() }
