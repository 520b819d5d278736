package trainer

import "github.com/gpstream/gpstream/internal/core/model"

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

// reasonToTrain takes a model's head, the rows that it has, those that came since its last training, and those since its errors drifted.
func reasonToTrain(h *model.Head, rows, added, sinceDrift int) reason {
	const fewestRows = 20
	switch trainedOn := h.History.TrainedOn; {
	case rows < fewestRows:
		return notDue
	case rows >= 2*trainedOn:
		return doubled
	case showsChange(rows, min(added, sinceDrift)):
		return drifted
	case added >= rows:
		return renewed
	}
	return notDue
}

// showsChange reports whether so many of a table's rows are enough to learn a change from.
func showsChange(rows, changed int) bool { return changed >= max(rows/10, 200) }
