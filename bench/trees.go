package main

import (
	"cmp"
	"path/filepath"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// treesRate sets our rate and error on kin40k beside those of boosted trees, both in memory and on one core.
func (s *rig) treesRate() error {
	if err := need(filepath.Join(s.Peer, "trees.py")); err != nil {
		return err
	}
	path, err := s.defaultModel()
	if err != nil {
		return err
	}
	here := s.folders
	here.Peer = "bench"
	trees, err := runPeer[struct {
		RowsPerSecond float64 `json:"rows_per_s"`
		RMSE          float64 `json:"rmse"`
	}](s.ctx, here, "trees_rate.py", s.Peer, s.table("kin40k", "train"), s.table("kin40k", "test"))
	if err != nil {
		return err
	}
	var ours trained
	if ours.Model, err = model.Load(path); err != nil {
		return err
	}
	if ours.test, err = s.readTest("kin40k", ours.Head); err != nil {
		return err
	}
	quality, err := ours.score(s.ctx, combine.Options{})
	if err = cmp.Or(err, pin(firstCore)); err != nil {
		return err
	}
	predictor := engine.NewPredictor(ours.Model, engine.DefaultMemory)
	seconds := fastest(4, func() { _, err = predictor.Predict(s.ctx, ours.test.X, combine.Options{}) })
	report("the committee: mean and variance", "%.0f rows/s, RMSE %.3f", float64(len(ours.test.Y))/seconds, quality.Regression.RMSEStd)
	report("XGBoost: the mean alone", "%.0f rows/s, RMSE %.3f", trees.RowsPerSecond, trees.RMSE)
	return cmp.Or(err, pin(bothCores))
}
