package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/support/atomicfile"
	"github.com/gpstream/gpstream/pkg/combine"
)

const armJoints, armQueries = 8, 200_000

// steadyArm has the same noise in every row, so that the error against the true function can go on falling.
func steadyArm(rows int, seed uint64) train.Data {
	return synthetic.Table(rows, armJoints, seed, func(x []float64, rng *rand.Rand) float64 { return synthetic.Reach(x) + 0.1*rng.NormFloat64() })
}

// writeArm writes any number of rows, a million at a time.
func writeArm(path string, millions int) error {
	return atomicfile.Write(path, func(out io.Writer) error {
		w := bufio.NewWriter(out)
		for k := range millions {
			writeRows(w, steadyArm(1_000_000, uint64(10+k)), 1_000_000, k == 0)
		}
		return w.Flush()
	})
}

// armRun is what training on the arm took, and what the model is worth.
type armRun struct {
	training, predicting          usage
	megabytes, rmse, miss, covers float64 // miss is the RMSE against the true function
}

func (r armRun) String() string {
	return fmt.Sprintf("trains in %.0f s and %.0f MiB; %.0f MB; RMSE %.4f, or %.4f without the noise; %.1f%% within 95%%; %d queries in %.2f CPU-s and %.0f MiB",
		r.training.seconds, r.training.mebibytes, r.megabytes, r.rmse, r.miss, 100*r.covers, armQueries, r.predicting.processor, r.predicting.mebibytes)
}

func (s *rig) runArm(table string, flags ...string) (r armRun, err error) {
	file, queries, test := s.path("summed.gpm"), s.path("arm-queries.csv"), steadyArm(armQueries, 2)
	if r.training, err = s.gpstream(bothCores, append([]string{"train", table, "--target", "y", "--out", file}, flags...)...); err != nil {
		return r, err
	}
	if err := writeCSV(queries, test, armQueries); err != nil {
		return r, err
	}
	if r.predicting, err = s.leastToPredict(file, queries); err != nil {
		return r, err
	}
	m, loadErr := model.Load(file)
	info, err := os.Stat(file)
	if err = cmp.Or(loadErr, err); err != nil {
		return r, err
	}
	p, err := engine.NewPredictor(m, 256<<20).PredictWith(s.ctx, test.X, combine.Options{}, prediction.Request{Level: 0.95})
	if err != nil {
		return r, err
	}
	truth := make([]float64, armQueries)
	for i, y := range test.Y {
		if truth[i] = synthetic.Reach(test.Inputs(int32(i))); p.Lower[i] <= y && y <= p.Upper[i] {
			r.covers += 1.0 / armQueries
		}
	}
	r.megabytes, r.rmse, r.miss = float64(info.Size())/1e6, floats.Distance(p.Mean, test.Y, 2)/math.Sqrt(armQueries), floats.Distance(p.Mean, truth, 2)/math.Sqrt(armQueries)
	return r, nil
}

func (s *rig) leastToPredict(file, queries string) (least usage, _ error) {
	for round := range s.Rounds {
		u, err := s.gpstream(bothCores, "predict", file, queries)
		if err != nil {
			return least, err
		}
		if round == 0 || u.processor < least.processor {
			least = u
		}
	}
	return least, nil
}

// summaries sets --inducing against the second release's exact experts, on a million rows.
func (s *rig) summaries() error {
	old, err := s.released(secondRelease)
	if err != nil {
		return err
	}
	table := s.path("steady.csv")
	if err := writeArm(table, 1); err != nil {
		return err
	}
	before, err := old.runArm(table)
	if err != nil {
		return err
	}
	report("the second release", "%v", before)
	today, err := s.runArm(table, "--inducing", "128")
	if err != nil {
		return err
	}
	report("--inducing 128", "%v", today)
	report("of the release's", "training %.2f, file %.2f, error %.2f, and for the queries %.2f of the CPU and %.2f of the memory",
		today.training.seconds/before.training.seconds, today.megabytes/before.megabytes, today.miss/before.miss,
		today.predicting.processor/before.predicting.processor, today.predicting.mebibytes/before.predicting.mebibytes)
	exact, err := s.runArm(table)
	report("no flags", "%v", exact)
	return err
}

// huge trains on ever more rows. It needs 5 GB of disk.
func (s *rig) huge() (err error) {
	table := s.path("steady.csv")
	defer os.Remove(table)
	var last armRun
	for _, millions := range []int{3, 10, 30} {
		if err := writeArm(table, millions); err != nil {
			return err
		}
		flags := []string{"--inducing", "128"}
		if millions > 10 { // which is then the default
			flags = nil
		}
		if last, err = s.runArm(table, flags...); err != nil {
			return err
		}
		report(fmt.Sprintf("%d million rows", millions), "%v", last)
	}
	_, queries, err := s.queryTable(armQueries)
	if err != nil {
		return err
	}
	small, err := s.defaultModel()
	if err != nil {
		return err
	}
	u, err := s.leastToPredict(small, queries)
	report("its speed, beside that of kin40k's model", "%.2f", u.processor/last.predicting.processor)
	return err
}
