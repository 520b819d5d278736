package trainer

import (
	"testing"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
)

func TestWhenToTrainAgain(t *testing.T) {
	h := &model.Head{History: model.History{TrainedOn: 1000}, Summary: model.Summary{Scores: model.Scores{HeldBack: 500, RMSE: 2, Coverage: 0.95}}}
	live := func(rmse, coverage float64) score.Running {
		return score.Running{Weight: 500, Misses: 500 * rmse * rmse, Hits: 500 * coverage}
	}
	for _, c := range []struct {
		rows, added int
		live        score.Running
		want        reason
	}{
		{1999, 999, live(2.2, 0.92), notDue},
		{2000, 1000, live(2, 0.95), doubled},
		{1000, 1000, live(2, 0.95), renewed},
		{1300, 300, live(2, 0.8), drifted},
		{1300, 300, live(3.5, 0.95), drifted},
		{1100, 100, live(9, 0.1), notDue}, // too few rows to learn the change from
	} {
		if got := reasonToTrain(h, c.rows, c.added, c.live); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
