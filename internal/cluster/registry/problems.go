package registry

import (
	"errors"
	"regexp"

	"github.com/gpstream/gpstream/internal/core/model"
)

// Problem says why a daemon cannot load a version.
type Problem struct {
	Ref
	// Permanent says that waiting will not help. The first release's aggregators
	// fall back to the previous version on this key, so it keeps their name.
	Permanent bool   `json:"damaged,omitempty"`
	TooNew    bool   `json:"too_new,omitempty"` // the version is sound, and the daemon needs an upgrade
	Cause     string `json:"cause"`
}

// NewProblem describes a failure to load ref.
func NewProblem(ref Ref, err error) Problem {
	return Problem{Ref: ref, Permanent: IsPermanent(err), TooNew: errors.Is(err, model.ErrTooNew), Cause: err.Error()}
}

// Problems returns what the daemons report about a model.
func (v *View) Problems(model string) []Problem {
	return append(v.ExpertProblems(model), v.AggregatorProblems(model)...)
}

// ExpertProblems returns what the experts report about a model.
func (v *View) ExpertProblems(model string) []Problem {
	var all []Problem
	for _, expert := range v.Experts {
		all = append(all, reportedBy("expertd "+expert.ID, model, expert.Problems)...)
	}
	return all
}

// AggregatorProblems returns what the aggregators report about a model.
func (v *View) AggregatorProblems(model string) []Problem {
	var all []Problem
	for _, aggregator := range v.Aggregators {
		all = append(all, reportedBy("aggregatord "+aggregator.ID, model, aggregator.Problems)...)
	}
	return all
}

// laterFormatAsDamage is how the first release's daemons report a later format.
var laterFormatAsDamage = regexp.MustCompile(`^object \S+ is damaged \((the model is in format .*; upgrade gpstream)\); publish the model again$`)

// reportedBy picks a daemon's problems with a model, and names the daemon in
// those that only its upgrade will mend.
func reportedBy(daemon, model string, problems []Problem) []Problem {
	var picked []Problem
	for _, p := range problems {
		if p.Model != model {
			continue
		}
		if match := laterFormatAsDamage.FindStringSubmatch(p.Cause); match != nil {
			p.TooNew, p.Cause = true, "cannot read version "+p.Version+": "+match[1]
		}
		if p.TooNew {
			p.Cause = daemon + " " + p.Cause
		}
		picked = append(picked, p)
	}
	return picked
}
