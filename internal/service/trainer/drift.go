package trainer

import (
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
)

// A driftWatch turns the live score into one training for each change. That score remembers thousands of
// rows, and so stays bad long after the model is good again. The watch judges only a span of the latest.
type driftWatch struct {
	phase        phase
	from, latest rowlog.Mark // the span
	restart      bool        // the span is to begin again once the last version answers
	steadyAt     uint64      // the last revision at which the errors were as they should be
}

// The phases follow each other in a ring.
type phase int

const (
	steady   phase = iota
	drifting       // until there are rows enough to train on
	mending        // until a span is as it should be; old rows may spoil the answers for a while, whatever the fit
)

// fewestJudged is the shortest span, in rows, for which the margins of [hasDrifted] are far beyond chance.
const fewestJudged = 150

func (w *driftWatch) span() score.Running {
	if w.latest.Revision <= w.from.Revision {
		return score.Running{}
	}
	return w.latest.Score.Since(w.from.Score, w.latest.Revision-w.from.Revision)
}

// review takes the log up to a mark, whose rows were scored by a version with the head.
func (w *driftWatch) review(h *model.Head, mark rowlog.Mark) {
	if mark.Revision > w.latest.Revision {
		w.latest = mark
	}
	switch span := w.span(); {
	case w.phase == drifting || span.Weight < fewestJudged:
	case !hasDrifted(h, span):
		w.phase, w.steadyAt = steady, w.latest.Revision
	case w.phase == steady:
		w.phase = drifting
	}
}

// sinceDrift counts the rows of a change that has not been trained for.
func (w *driftWatch) sinceDrift() int {
	if w.phase != drifting {
		return 0
	}
	return int(w.latest.Revision - min(w.steadyAt, w.latest.Revision))
}

// noteTraining is for one that begins on so many rows, for whatever reason.
func (w *driftWatch) noteTraining(rows int) {
	if showsChange(rows, w.sinceDrift()) {
		w.phase = mending
	}
}

// noteVersion keeps a new version from being blamed for the errors of those before it.
func (w *driftWatch) noteVersion(h *model.Head, trained bool) {
	span := w.span()
	w.restart = w.restart || trained || span.Weight > 0 && hasDrifted(h, span)
}

// noteAdoption is for the log's end, once the last version answers.
func (w *driftWatch) noteAdoption(end rowlog.Mark) {
	if w.restart {
		w.from, w.restart = end, false
	}
}

// hasDrifted compares a live score with that on held-back rows.
func hasDrifted(h *model.Head, live score.Running) bool {
	const leastCoverage = 0.85
	classifier := h.Classifier != nil
	missesOften := !classifier && live.HitRate() < min(leastCoverage, h.Summary.Coverage-0.1)
	return h.Summary.HeldBack > 0 && (missesOften || score.FarWorse(live.Error(classifier), h.Errors().New, classifier))
}
