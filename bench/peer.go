package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/gpstream/gpstream/internal/linalg"
)

// peerSpeed is what speed.py prints, for one expert.
type peerSpeed struct {
	Kernel     string  `json:"kernel"`
	GEMM       float64 `json:"gemm_gflops"`
	CholeskyMS float64 `json:"cholesky_1024_ms"`
	GradientMS float64 `json:"nlml_gradient_512_ms"`
	PredictMS  float64 `json:"predict_1024x1024_ms"`
}

// rowsPerSecond is the peer's rate when two experts see each row.
func (p peerSpeed) rowsPerSecond() float64 { return 1024 / (2 * p.PredictMS / 1000) }

// peerReference is what reference.py prints, for a whole committee.
type peerReference struct {
	TrainSeconds  float64 `json:"train_s"`
	RowsPerSecond float64 `json:"rows_per_s"`
}

// peerTrees is what trees.py prints. The errors are those of [showing].
type peerTrees struct {
	XGBoost       float64 `json:"xgboost"`
	CatBoost      float64 `json:"catboost"` // 0 if it did not run
	Interval      float64 `json:"interval"`
	RowsPerSecond float64 `json:"rows_per_s"`
}

func (p peerTrees) best() float64 { return min(p.XGBoost, cmp.Or(p.CatBoost, p.XGBoost)) }

func (f folders) runPeerTrees(ctx context.Context, name string, flags ...string) (peerTrees, error) {
	return runPeer[peerTrees](ctx, f, "trees.py", flags, f.table(name, "train"), f.table(name, "test"))
}

func (s *rig) runPeerSpeed() (peerSpeed, error) {
	return runPeer[peerSpeed](s.ctx, s.folders, "speed.py", nil)
}

func (s *rig) runPeerReference() (peerReference, error) {
	return runPeer[peerReference](s.ctx, s.folders, "reference.py", nil, s.table("kin40k", "train"), s.table("kin40k", "test"))
}

// runPeer runs a script on one core, with the OpenBLAS kernel that is as wide as ours.
func runPeer[T any](ctx context.Context, f folders, script string, flags []string, tables ...string) (printed T, err error) {
	path := filepath.Join("bench", "peers", script)
	for _, file := range append([]string{path}, tables...) {
		if err := cmp.Or(need(file), canPin()); err != nil {
			return printed, err
		}
	}
	if exec.CommandContext(ctx, f.Python, "-c", "import scipy, sklearn, pandas, xgboost").Run() != nil {
		return printed, fmt.Errorf("%w: %s lacks one of SciPy, scikit-learn, pandas and XGBoost; see bench/README.md", errSkipped, f.Python)
	}
	cmd := firstCore.command(ctx, f.Python, slices.Concat([]string{"-B", path}, flags, tables)...)
	cmd.Env = append(cmd.Env, "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1")
	switch linalg.Path() {
	case "avx512":
		cmd.Env = append(cmd.Env, "OPENBLAS_CORETYPE=SkylakeX")
	case "avx2":
		cmd.Env = append(cmd.Env, "OPENBLAS_CORETYPE=Haswell")
	}
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return printed, fmt.Errorf("%s: %w", script, err)
	}
	return printed, json.Unmarshal(out, &printed)
}
