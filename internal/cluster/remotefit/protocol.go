// Package remotefit spreads the likelihoods of training over the running
// expertd daemons, as in Deisenroth and Ng, "Distributed Gaussian Processes"
// (2015). The sets of rows travel once. Each step of the optimiser then sends
// hyperparameters out, and gets a likelihood and its gradient back for each set.
//
// They also sum a table's rows for experts with inducing inputs. The model travels once, and then each part of the table goes out and its sums come back.
//
// [Workers] is the trainer's side, and [Host] the daemon's.
package remotefit

import (
	"time"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Subject is where the daemon with the given id takes requests.
func Subject(daemon string) string { return "gp.train." + daemon }

const (
	// A host at work says so with an empty message every noteEvery, so that a
	// step may take any time and a dead host is still noticed within silence.
	noteEvery = 500 * time.Millisecond
	silence   = 4 * time.Second

	// sessionTTL is how long a host keeps the sets of a trainer that went quiet.
	sessionTTL = 2 * time.Minute
)

// latestRequest is the latest version of a request that this build reads.
const latestRequest wire.Version = 4

// request has exactly one of the fields after Session.
type request struct {
	Version  wire.Version `json:"version,omitempty"`
	Session  string       `json:"session"`
	Load     *chunk       `json:"load,omitempty"`
	Evaluate *evaluation  `json:"evaluate,omitempty"`
	Close    bool         `json:"close,omitempty"`

	// From version 4.
	Model *piece `json:"model,omitempty"`
	Sum   bool   `json:"sum,omitempty"`   // the rows of partSet
	Fetch *span  `json:"fetch,omitempty"` // of those sums
}

// earliestVersion returns the first version that can express r, so that old
// hosts still take every request that uses nothing new.
func (r *request) earliestVersion() wire.Version {
	switch {
	case r.Model != nil || r.Sum || r.Fetch != nil:
		return 4
	case r.Load != nil && r.Load.Weights > 0:
		return 3
	case r.Load != nil && r.Load.Noises > 0:
		return 2
	}
	return 1
}

func (r *request) encode() ([]byte, error) {
	r.Version = r.earliestVersion().Field()
	return safemsgpack.Marshal(r, 256)
}

// chunk is a run of a set's numbers, which are its X, its Y and any Noise and Weights. The
// chunks of a set come in order.
type chunk struct {
	Set     int32              `json:"set"`
	Inputs  int                `json:"inputs"`            // len(X)
	Outputs int                `json:"outputs"`           // len(Y)
	Noises  int                `json:"noises,omitempty"`  // len(Noise), from version 2
	Weights int                `json:"weights,omitempty"` // len(Weights), from version 3
	Offset  int                `json:"offset"`
	Values  safemsgpack.Floats `json:"values"`
}

// partSet holds the part of a table that is to be summed: its coded rows, its targets, and any known errors and weights.
const partSet = 0

// piece is a run of a model file's bytes. The pieces come in order.
type piece struct {
	Total  int    `json:"total"`
	Offset int    `json:"offset"`
	Bytes  []byte `json:"bytes"`
}

type span struct {
	Offset int `json:"offset"`
	Count  int `json:"count"`
}

type evaluation struct {
	Params gp.Params        `json:"params"`
	Sets   safemsgpack.Ints `json:"sets"`
}

type reply struct {
	// Version is the latest that the host reads.
	Version wire.Version `json:"version,omitempty"`
	// Refusal is why this host cannot do the request. Another may.
	Refusal string `json:"refusal,omitempty"`
	// Failure is why no host could: a likelihood does not exist at these hyperparameters, or the rows cannot be summed.
	Failure     string             `json:"failure,omitempty"`
	Likelihoods []likelihood       `json:"likelihoods,omitempty"`
	Sums        safemsgpack.Floats `json:"sums,omitempty"`
}

type likelihood struct {
	Value    float64            `json:"value"`
	Gradient safemsgpack.Floats `json:"gradient"`
	Jitter   float64            `json:"jitter"`
}
