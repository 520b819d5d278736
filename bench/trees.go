package main

import (
	"cmp"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// treesRate sets our rate and error on kin40k beside those of boosted trees, both in memory and on one core.
func (s *rig) treesRate() error {
	path, err := s.defaultModel()
	if err != nil {
		return err
	}
	trees, err := s.runPeerTrees(s.ctx, "kin40k", "--xgboost-only")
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
	report("XGBoost: the mean alone", "%.0f rows/s, RMSE %.3f", trees.RowsPerSecond, trees.XGBoost)
	return cmp.Or(err, pin(bothCores))
}
