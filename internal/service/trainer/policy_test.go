package trainer

import (
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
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
		var watch driftWatch
		watch.review(h, rowlog.Mark{Revision: uint64(c.added), Score: c.live})
		if got := reasonToTrain(h, c.rows, c.added, watch.sinceDrift()); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestDriftWaitsForChangedRowsAndIsTrainedForOnce(t *testing.T) {
	h := &model.Head{Summary: model.Summary{Scores: model.Scores{HeldBack: 500, RMSE: 1, Coverage: 0.95}}}
	var watch driftWatch
	var mark rowlog.Mark
	said := &prediction.Prediction{Mean: []float64{0}, Lower: []float64{-2}, Upper: []float64{2}}
	come := func(rows int, miss float64, wantSinceDrift int) {
		t.Helper()
		for range rows {
			mark.Revision++
			mark.Score.Add([]float64{miss}, nil, said)
		}
		if watch.review(h, mark); watch.sinceDrift() != wantSinceDrift {
			t.Fatalf("at revision %d, %d rows have drifted; want %d", mark.Revision, watch.sinceDrift(), wantSinceDrift)
		}
	}
	publish := func(trained bool) {
		watch.noteVersion(h, trained)
		watch.noteAdoption(mark)
	}
	come(1000, 1, 0)
	come(20, 30, 20)
	watch.noteTraining(1000) // which has seen too little of the change
	come(180, 30, 200)
	watch.noteTraining(1000)
	publish(true)
	come(300, 10, 0) // the old rows have yet to leave
	publish(false)
	come(300, 1, 0)
	come(300, 1, 0)
	come(50, 30, 50)
}
