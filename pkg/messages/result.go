package messages

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Result answers a [Query], with one entry for each of its rows in every slice
// of predictions, or with an Error and none. It also answers [Examples].
type Result struct {
	ID      string       `json:"id"`
	Model   string       `json:"model,omitempty"`
	Version string       `json:"version,omitempty"` // of the model that answered every row
	Rule    combine.Rule `json:"rule,omitempty"`

	// Revision is nil unless the model learns. It counts the rows ever learnt under the
	// name, and its forgettings. Predictions reflect at least so many, and [Examples] brought it this far.
	Revision *uint64 `json:"revision,omitempty"`
	Learnt   int     `json:"learnt,omitempty"` // the number of examples, whose revisions end at that one
	// Surprising is how many of them lay far outside what was predicted. A warning gives their revisions.
	Surprising int `json:"surprising,omitempty"`

	// Regression, in the target's units.
	Mean           []float64 `json:"mean,omitempty"`
	Variance       []float64 `json:"variance,omitempty"`        // of a new observation
	LatentVariance []float64 `json:"latent_variance,omitempty"` // without the noise
	// Quantiles has a list for each row, if the query asked for some.
	Quantiles [][]float64 `json:"quantiles,omitempty"`
	// Above has a list for each row, if the query gave values: the chance that a new observation exceeds each.
	Above [][]float64 `json:"above,omitempty"`

	// Classification.
	Classes     []string    `json:"classes,omitempty"`
	Label       []string    `json:"label,omitempty"`       // the likeliest class
	Probability [][]float64 `json:"probability,omitempty"` // of each of Classes

	// Novelty, if the query asked for it, is 0 amid the training rows and 1 far from them all.
	Novelty []float64 `json:"novelty,omitempty"`
	// FarRows counts the rows whose novelty is above a half, whether it was asked for or not.
	FarRows int `json:"far_rows,omitempty"`

	// Gradient and SDGradient, if asked for, have for each row the slopes of Mean and of the
	// latent sd, in each of the model's inputs that is a number. Samples has each row's draws.
	Gradient   [][]float64 `json:"gradient,omitempty"`
	SDGradient [][]float64 `json:"sd_gradient,omitempty"`
	Samples    [][]float64 `json:"samples,omitempty"`

	// Epoch numbers the grouping of experts that was used. Only DGEA has one.
	Epoch *int `json:"epoch,omitempty"`

	// Degraded says that the query's deadline cut off MissingShards, and that
	// the predictions come from the other experts alone.
	Degraded      bool  `json:"degraded,omitempty"`
	MissingShards []int `json:"missing_shards,omitempty"`

	// Warnings are about rows that were answered all the same, such as those
	// with a category that training never saw.
	Warnings []string `json:"warnings,omitempty"`

	Error *Error `json:"error,omitempty"`
}

// msgpackResult hides a result's lists of numbers behind types that encode the same, several times faster.
type msgpackResult struct {
	Mean           safemsgpack.List  `json:"mean,omitempty"`
	Variance       safemsgpack.List  `json:"variance,omitempty"`
	LatentVariance safemsgpack.List  `json:"latent_variance,omitempty"`
	Quantiles      safemsgpack.Lists `json:"quantiles,omitempty"`
	Probability    safemsgpack.Lists `json:"probability,omitempty"`
	Samples        safemsgpack.Lists `json:"samples,omitempty"`
	Result         `json:",inline"`
}

func (r *Result) forMsgpack() msgpackResult {
	return msgpackResult{r.Mean, r.Variance, r.LatentVariance, r.Quantiles, r.Probability, r.Samples, *r}
}

func (w *msgpackResult) result() Result {
	r := w.Result
	r.Mean, r.Variance, r.LatentVariance = w.Mean, w.Variance, w.LatentVariance
	r.Quantiles, r.Probability, r.Samples = w.Quantiles, w.Probability, w.Samples
	return r
}

// Encode returns r as a message.
func (r *Result) Encode(encoding Encoding) ([]byte, error) {
	if encoding == JSON {
		return json.Marshal(r)
	}
	return safemsgpack.Marshal(new(r.forMsgpack()), 256+9*prediction.Values(prediction.Of(r)))
}

// DecodeResult reads a result in either encoding. It skips fields that it does
// not know, since later releases may add some. A result that carries an
// [Error] decodes without one.
func DecodeResult(data []byte) (*Result, error) {
	var r Result
	var err error
	if EncodingOf(data) == JSON {
		err = json.Unmarshal(data, &r)
	} else {
		var w msgpackResult
		err = safemsgpack.Unmarshal(data, &w)
		r = w.result()
	}
	if err == nil {
		err = r.checkShape()
	}
	if err != nil {
		return nil, fmt.Errorf("unreadable result: %w", err)
	}
	return &r, nil
}

func (r *Result) checkShape() error {
	if r.Error == nil && r.Version == "" {
		return errors.New("it has neither a version nor an error")
	}
	return prediction.CheckReceived(prediction.Of(r), r.Classes)
}
