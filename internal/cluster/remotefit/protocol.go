// Package remotefit spreads the likelihoods of training over the running
// expertd daemons, as in Deisenroth and Ng, "Distributed Gaussian Processes"
// (2015). The sets of rows travel once. Each step of the optimiser then sends
// hyperparameters out, and gets a likelihood and its gradient back for each set.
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
const latestRequest wire.Version = 3

// request has exactly one of Load, Evaluate and Close.
type request struct {
	Version  wire.Version `json:"version,omitempty"`
	Session  string       `json:"session"`
	Load     *chunk       `json:"load,omitempty"`
	Evaluate *evaluation  `json:"evaluate,omitempty"`
	Close    bool         `json:"close,omitempty"`
}

// earliestVersion returns the first version that can express r, so that old
// hosts still take every request that uses nothing new.
func (r *request) earliestVersion() wire.Version {
	switch {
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

type evaluation struct {
	Params gp.Params        `json:"params"`
	Sets   safemsgpack.Ints `json:"sets"`
}

type reply struct {
	// Version is the latest that the host reads.
	Version wire.Version `json:"version,omitempty"`
	// Refusal is why this host cannot do the request. Another may.
	Refusal string `json:"refusal,omitempty"`
	// Failure is why a likelihood does not exist at these hyperparameters.
	Failure     string       `json:"failure,omitempty"`
	Likelihoods []likelihood `json:"likelihoods,omitempty"`
}

type likelihood struct {
	Value    float64            `json:"value"`
	Gradient safemsgpack.Floats `json:"gradient"`
	Jitter   float64            `json:"jitter"`
}
