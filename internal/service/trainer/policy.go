package trainer

import (
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
)

// outgrown reports whether a table has so many rows in the log, or so many beyond its
// window, that it is due a new version. A fixed share keeps the work for each row constant.
func outgrown(tableRows, logRows, window int) bool {
	const share, fewest, most = 4, 16, 100_000
	return logRows >= min(max(tableRows/share, fewest), most) || window > 0 && tableRows > window
}

// A reason is why to train again.
type reason string

const (
	notDue  reason = ""
	doubled reason = "the rows have doubled"
	renewed reason = "the window has all new rows"
	drifted reason = "the errors have drifted"
)

// reasonToTrain takes a model's head, the rows that it has and those that came since its last training, and its live score.
func reasonToTrain(h *model.Head, rows, added int, live score.Running) reason {
	const fewestRows = 20
	switch trainedOn := h.History.TrainedOn; {
	case rows < fewestRows:
		return notDue
	case rows >= 2*trainedOn:
		return doubled
	case added >= max(rows/10, 200) && hasDrifted(h, live):
		return drifted
	case added >= rows:
		return renewed
	}
	return notDue
}

// hasDrifted compares the live score with that on held-back rows. The margins are far beyond chance for 200 rows.
func hasDrifted(h *model.Head, live score.Running) bool {
	const fewestRows, leastCoverage, worse = 150, 0.85, 1.5
	s := h.Summary
	switch {
	case live.Weight < fewestRows || s.HeldBack == 0:
		return false
	case h.Classifier != nil:
		return live.Error(true) > worse*s.NLPD+0.05
	}
	return live.HitRate() < min(leastCoverage, s.Coverage-0.1) || live.Error(false) > worse*s.RMSE
}
