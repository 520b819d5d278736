package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
)

// estimatorTimes are the seconds that estimator.py prints.
type estimatorTimes struct {
	Whole    float64 `json:"whole"` // from loading the model to the last row's answer
	ArrayRow float64 `json:"array_row"`
	FrameRow float64 `json:"frame_row"`
}

// estimator times the Python package beside the command, with kin40k's default model and one core.
func (s *rig) estimator() error {
	const rows, mostRatio, mostRowSeconds = 100_000, 1.5, 0.003
	if err := need(s.Python); err != nil {
		return err
	}
	path, err := s.defaultModel()
	if err != nil {
		return err
	}
	_, table, err := s.queryTable(rows)
	if err != nil {
		return err
	}
	command, best := math.Inf(1), estimatorTimes{math.Inf(1), math.Inf(1), math.Inf(1)}
	for range s.Rounds { // in turn, so that both meet the same machine
		u, commandErr := s.gpstream(firstCore, "predict", path, table)
		took, err := s.runEstimator(path, table)
		if err := cmp.Or(commandErr, err); err != nil {
			return err
		}
		command = min(command, u.seconds)
		best = estimatorTimes{min(best.Whole, took.Whole), min(best.ArrayRow, took.ArrayRow), min(best.FrameRow, took.FrameRow)}
	}
	report("load and predict, 100,000 rows", "%.2f s, the command %.2f s: %.2f× its time; the aim is %g", best.Whole, command, best.Whole/command, mostRatio)
	report("a warm call of one row, median", "%.2f ms from an array, %.2f ms from a data frame; the aim is %g", 1e3*best.ArrayRow, 1e3*best.FrameRow, 1e3*mostRowSeconds)
	return nil
}

func (s *rig) runEstimator(model, table string) (took estimatorTimes, err error) {
	cmd := s.command(firstCore, s.Python, "bench/estimator.py", model, table)
	cmd.Env, cmd.Stderr = append(cmd.Env, "PYTHONPATH=python/src", "GPSTREAM_PROGRAM="+s.path("gpstream")), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return took, fmt.Errorf("estimator.py: %w", err)
	}
	err = json.Unmarshal(out, &took)
	return took, err
}
