package wire

import (
	"encoding/binary"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Envelope is more than a task or a partial takes besides its numbers.
const Envelope = 512

type task struct {
	Version Version            `json:"version,omitempty"`
	Shard   int                `json:"shard"`
	Rule    combine.Options    `json:"rule"`
	X       safemsgpack.Floats `json:"x"`
	Route   safemsgpack.Ints   `json:"route,omitempty"`

	// From version 2.
	Lineage  string `json:"lineage,omitempty"`
	Since    uint64 `json:"since,omitempty"`
	Revision uint64 `json:"revision,omitempty"`
	Slopes   bool   `json:"slopes,omitempty"`
	Draws    int    `json:"draws,omitempty"`
	Seed     uint64 `json:"seed,omitempty"`

	Stamp uint64 `json:"stamp,omitempty"` // which an older expertd may skip

	// From version 3: little-endian, 8 bytes each.
	Keys []byte `json:"keys,omitempty"`

	// From version 4.
	Bundled bool `json:"bundled,omitempty"`
}

// EncodeTask returns t as a message.
func EncodeTask(t *engine.Task) ([]byte, error) {
	out := task{Version: TaskVersion(t).Field(), Shard: t.Shard, Rule: t.Rule, X: t.X, Route: t.Route, Bundled: t.Bundled}
	out.Lineage, out.Since, out.Revision, out.Stamp = t.Log.Lineage, t.Log.Since, t.Log.Revision, t.Log.Stamp
	out.Slopes, out.Draws, out.Seed = t.Extras.Slopes, t.Extras.Draws, t.Extras.Seed
	for _, key := range t.Keys {
		out.Keys = binary.LittleEndian.AppendUint64(out.Keys, key)
	}
	return safemsgpack.Marshal(&out, Envelope+8*len(t.X)+4*len(t.Route)+len(out.Keys))
}

// DecodeTask reads a task. Whether it fits a model is for the evaluator to say.
// For a version after [LatestTask], the error wraps [ErrTooNew].
func DecodeTask(data []byte) (*engine.Task, error) {
	var t task
	err := safemsgpack.Unmarshal(data, &t)
	if err != nil {
		t.Version = PeekVersion(data) // not beforehand, which would cost every task a second pass
	}
	if err := t.Version.Check(LatestTask); err != nil {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("unreadable task: %w", err)
	}
	span := engine.LogSpan{Lineage: t.Lineage, Since: t.Since, Revision: t.Revision, Stamp: t.Stamp}
	extras := engine.Extras{Slopes: t.Slopes, Draws: t.Draws, Seed: t.Seed}
	var keys []uint64
	for rest := t.Keys; len(rest) >= 8; rest = rest[8:] {
		keys = append(keys, binary.LittleEndian.Uint64(rest))
	}
	return &engine.Task{Shard: t.Shard, Rule: t.Rule, X: t.X, Route: t.Route, Bundled: t.Bundled, Log: span, Extras: extras, Keys: keys}, nil
}

// Status is what an expert says about a task.
type Status string

// The statuses.
const (
	Answered Status = "answered" // here is the partial
	Working  Status = "working"  // it is in hand
	Busy     Status = "busy"     // there is no room for it
	Unable   Status = "unable"   // it failed for a reason that may pass
	Rejected Status = "rejected" // it can never succeed
)

// Reply is an expert's word on a task.
type Reply struct {
	Status  Status
	Version Version         // the latest that the expert reads
	Cause   string          // when Unable or Rejected
	Partial *engine.Partial // when Answered
}

type reply struct {
	Version      Version            `json:"version,omitempty"`
	Status       Status             `json:"status"`
	Cause        string             `json:"cause,omitempty"`
	Mean         safemsgpack.Floats `json:"mean,omitempty"`
	Variance     safemsgpack.Floats `json:"variance,omitempty"`
	Entropy      safemsgpack.Floats `json:"entropy,omitempty"`
	LogWeight    safemsgpack.Floats `json:"log_weight,omitempty"`
	Scale        safemsgpack.Floats `json:"scale,omitempty"`
	BaseMean     safemsgpack.Floats `json:"base_mean,omitempty"`
	BaseVariance safemsgpack.Floats `json:"base_variance,omitempty"`
	Slopes       safemsgpack.Floats `json:"slopes,omitempty"`
	Draws        safemsgpack.Floats `json:"draws,omitempty"`
	Units        safemsgpack.Floats `json:"units,omitempty"`
}

// Encode returns r as a message.
func (r Reply) Encode() ([]byte, error) {
	out, numbers := reply{Version: r.Version.Field(), Status: r.Status, Cause: r.Cause}, 0
	if p := r.Partial; p != nil {
		out.Mean, out.Variance, out.Entropy, out.LogWeight = p.Mean, p.Variance, p.Entropy, p.LogWeight
		out.Scale, out.BaseMean, out.BaseVariance, out.Slopes, out.Draws = p.Scale, p.BaseMean, p.BaseVariance, p.Slopes, p.Draws
		out.Units = p.Units
		numbers = len(p.Units) + 2*len(p.Mean) + len(p.Entropy) + len(p.LogWeight) + len(p.Scale) + 2*len(p.BaseMean) + len(p.Slopes) + len(p.Draws)
	}
	return safemsgpack.Marshal(&out, Envelope/4+8*numbers)
}

// DecodeReply reads the reply to a task of the given version. If the expert took
// the task for an earlier one, its verdict is void, and the reply is Unable.
// Whether a partial fits the task is for the plan to say.
func DecodeReply(data []byte, sent Version) (Reply, error) {
	var in reply
	if err := safemsgpack.Unmarshal(data, &in); err != nil {
		return Reply{}, fmt.Errorf("unreadable reply: %w", err)
	}
	if err := sent.Check(in.Version); err != nil && (in.Status == Answered || in.Status == Rejected) {
		return Reply{Status: Unable, Cause: err.Error()}, nil
	}
	switch in.Status {
	case Answered:
		return Reply{Status: Answered, Version: in.Version, Partial: &engine.Partial{
			Mean: in.Mean, Variance: in.Variance, Entropy: in.Entropy, LogWeight: in.LogWeight,
			Scale: in.Scale, BaseMean: in.BaseMean, BaseVariance: in.BaseVariance, Slopes: in.Slopes, Draws: in.Draws, Units: in.Units,
		}}, nil
	case Working, Busy, Unable, Rejected:
		return Reply{Status: in.Status, Version: in.Version, Cause: in.Cause}, nil
	}
	return Reply{}, fmt.Errorf("a reply has the unknown status %.40q", in.Status)
}
