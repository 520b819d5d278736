package registry

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/pkg/messages"
)

// Status is the whole service at a glance. It is what `gpstream status --json`
// prints, so its field names must not change.
type Status struct {
	Models      []ModelStatus `json:"models"`
	Experts     []Identity    `json:"experts"`
	Aggregators []Identity    `json:"aggregators"`
	Backlog     uint64        `json:"backlog"`              // queries that have no result yet
	Results     uint64        `json:"results"`              // that are stored
	Full        bool          `json:"store_full,omitempty"` // the broker refuses writes for lack of room
}

// ModelStatus is the state of one name.
type ModelStatus struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Previous string `json:"previous,omitempty"`
	// Ready says that an aggregator sends queries to a version that is fully served.
	Ready bool `json:"ready"`
	// Answering lists the versions that aggregators send new queries to.
	Answering []string      `json:"answering"`
	Shards    []ShardStatus `json:"shards"` // of Version
	Unserved  []int         `json:"unserved_shards"`
	Backlog   uint64        `json:"backlog"`
	Epoch     int           `json:"epoch"` // DGEA's
	Problems  []string      `json:"problems,omitempty"`
	// Learning is nil unless the name takes new rows.
	Learning *LearningStatus `json:"learning,omitempty"`
}

// ShardStatus says who serves a shard.
type ShardStatus struct {
	Shard   int      `json:"shard"`
	Experts []string `json:"experts"`
}

// EmptyStatus is that of a server on which nothing has run. Its lists are
// empty rather than nil, to spare readers of the JSON a null.
func EmptyStatus() *Status {
	return &Status{Models: []ModelStatus{}, Experts: []Identity{}, Aggregators: []Identity{}}
}

// Status gathers the present state.
func (r *Registry) Status(ctx context.Context, log zerolog.Logger) (*Status, error) {
	view, err := r.View(ctx, log)
	if err != nil {
		return nil, err
	}
	backlog, err := r.Backlog(ctx)
	if err != nil {
		return nil, err
	}
	results, err := r.js.Stream(ctx, messages.ResultStream)
	if err != nil {
		return nil, r.Explain("read stream "+messages.ResultStream, err)
	}
	status := EmptyStatus()
	status.Results = results.CachedInfo().State.Msgs
	for _, waiting := range backlog {
		status.Backlog += waiting
	}
	for _, expert := range view.Experts {
		status.Experts = append(status.Experts, expert.Identity)
	}
	for _, aggregator := range view.Aggregators {
		status.Aggregators = append(status.Aggregators, aggregator.Identity)
		status.Full = status.Full || aggregator.StoreFull
	}
	for _, name := range slices.Sorted(maps.Keys(view.Models)) {
		m := view.modelStatus(name)
		m.Backlog = backlog[name]
		if m.Epoch, err = r.latestEpoch(ctx, Ref{name, view.Models[name].Release}); err != nil {
			m.Problems = append(m.Problems, err.Error())
		}
		if m.Learning, err = r.learningStatus(ctx, view, name); err != nil {
			m.Problems = append(m.Problems, err.Error())
		}
		status.Models = append(status.Models, m)
	}
	return status, nil
}

func (v *View) modelStatus(name string) ModelStatus {
	entry := v.Models[name]
	ref := Ref{name, entry.Release}
	m := ModelStatus{
		Name: name, Version: entry.Version, Previous: entry.Previous.Version, Ready: v.Answers(name),
		Answering: []string{}, Unserved: append([]int{}, v.Unserved(ref)...),
	}
	for shard, servers := range v.Servers(ref) {
		m.Shards = append(m.Shards, ShardStatus{Shard: shard, Experts: append([]string{}, servers...)})
	}
	for _, active := range v.Answering(name) {
		m.Answering = append(m.Answering, active.Version)
	}
	for _, problem := range v.Problems(name) {
		if !slices.Contains(m.Problems, problem.Cause) {
			m.Problems = append(m.Problems, problem.Cause)
		}
	}
	return m
}

// Backlog counts the queries in the queue, by the name that they were sent to.
// That may be any text: it need not be a model's.
func (r *Registry) Backlog(ctx context.Context) (map[string]uint64, error) {
	return r.backlog(ctx, messages.QueryStream, messages.QuerySubject)
}

func (r *Registry) backlog(ctx context.Context, stream string, subjectOf func(model string) string) (map[string]uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	queue, err := r.js.Stream(ctx, stream)
	if err != nil {
		return nil, r.Explain("read stream "+stream, err)
	}
	if queue.CachedInfo().State.Msgs == 0 {
		return nil, nil
	}
	info, err := queue.Info(ctx, jetstream.WithSubjectFilter(subjectOf("*")))
	if err != nil {
		return nil, r.Explain("read stream "+stream, err)
	}
	backlog := make(map[string]uint64, len(info.State.Subjects))
	for subject, waiting := range info.State.Subjects {
		backlog[strings.TrimPrefix(subject, subjectOf(""))] = waiting
	}
	return backlog, nil
}
