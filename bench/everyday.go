package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/pkg/combine"
)

// everydayTables are tables as people have them: with text, dates, gaps and skewed targets.
var everydayTables = []everydayTable{
	{"ames", "Sale_Price"}, {"california", "median_house_value"}, {"churn", "churn"}, {"computers", "price"},
	{"credit", "Status"}, {"deliveries", "time_to_delivery"}, {"diamonds", "price"}, {"electricity", "Demand"},
	{"flights", "arr_delay"}, {"hotels", "avg_price_per_room"}, {"insurance", "charges"},
	{"seoul", "Rented Bike Count"}, {"soil", "resistivity"}, {"wages", "wage"},
}

type everydayTable struct{ name, target string }

func (t everydayTable) path() string { return filepath.Join("everyday", t.name) }

// showing is how a model does on an everyday table, as trees.py prints it. RMSE
// and the interval score are in units of the training targets' sd.
type showing struct {
	RMSE     float64 `json:"rmse"`
	Interval float64 `json:"interval"` // the 90% interval's width, plus 20 times any miss
	Coverage float64 `json:"coverage90"`
	NLPD     float64 `json:"nlpd"` // of a classifier, which has none of the others
	Seconds  float64 `json:"seconds"`
}

func (t trained) showing(ctx context.Context) (showing, error) {
	p, err := t.predict(ctx, combine.Options{}, prediction.Request{Level: 0.9})
	if err != nil {
		return showing{}, err
	}
	q, err := score.Of(t.Head, t.test.Y, p)
	if err != nil || q.Classification != nil {
		return showing{NLPD: q.NLPD()}, err
	}
	s := showing{RMSE: q.Regression.RMSEStd, Coverage: q.Regression.Coverage}
	for i, y := range t.test.Y {
		s.Interval += p.Upper[i] - p.Lower[i] + 20*max(p.Lower[i]-y, y-p.Upper[i], 0)
	}
	s.Interval /= float64(len(t.test.Y)) * t.Head.Scaling.TargetScale
	return s, nil
}

func (f folders) trees(ctx context.Context, t everydayTable) (showing, error) {
	return runPeer[showing](ctx, f, "trees.py", f.table(t.path(), "train"), f.table(t.path(), "test"))
}

// everyday sets the default committee beside boosted trees.
func (c *qualityCmd) everyday(ctx context.Context, v *verdicts) error {
	const worstRatio, meanError, meanInterval = 1.12, 0.81, 0.70
	var errorRatios, intervalRatios []float64
	fmt.Println("\n| Table | RMSE or NLPD | The trees' | Interval score | The trees' | 90% coverage | Learnt | |\n|---|---|---|---|---|---|---|---|")
	for _, table := range everydayTables {
		trees, err := c.trees(ctx, table)
		if err != nil {
			return err
		}
		t, err := c.train(ctx, table.path(), table.target, recipe.Options{Seed: c.Seed})
		if err != nil {
			return err
		}
		ours, err := t.showing(ctx)
		if err != nil {
			return err
		}
		if t.Head.Classifier != nil {
			fmt.Printf("| %s | %.3f | %.3f | | | | %s | %s |\n", table.name, ours.NLPD, trees.NLPD, t.learnt(), v.mark(ours.NLPD <= worstRatio*trees.NLPD))
			continue
		}
		errorRatios, intervalRatios = append(errorRatios, ours.RMSE/trees.RMSE), append(intervalRatios, ours.Interval/trees.Interval)
		fmt.Printf("| %s | %.3f | %.3f | %.2f | %.2f | %.3f | %s | %s |\n", table.name, ours.RMSE, trees.RMSE, ours.Interval, trees.Interval, ours.Coverage,
			t.learnt(), v.mark(ours.RMSE <= worstRatio*trees.RMSE && math.Abs(ours.Coverage-0.905) <= 0.035))
	}
	rmse, interval := stat.GeometricMean(errorRatios, nil), stat.GeometricMean(intervalRatios, nil)
	fmt.Printf("| Geometric mean, over the trees' | %.3f | | %.3f | | | | %s |\n", rmse, interval, v.mark(rmse <= meanError && interval <= meanInterval))
	return nil
}

// learning times training with no flags, on one core, beside the NumPy map and the trees.
func (s *rig) learning() error {
	peer, err := runPeer[showing](s.ctx, s.folders, "learnt.py", s.table("kin40k", "train"), s.table("kin40k", "test"))
	if err != nil {
		return err
	}
	// The peers' times include their answers on the test rows.
	ours, err := s.trainAndPredict(firstCore, s.table("kin40k", "train"), s.table("kin40k", "test"), "--target", "y")
	if err != nil {
		return err
	}
	report("kin40k, train and predict", "%.1f s, learnt.py %.1f s: %.1f× as fast", ours.seconds, peer.Seconds, peer.Seconds/ours.seconds)

	var total usage
	var theirs float64
	for _, table := range everydayTables {
		trees, err := s.trees(s.ctx, table)
		if err != nil {
			return err
		}
		if ours, err = s.trainAndPredict(firstCore, s.table(table.path(), "train"), s.table(table.path(), "test"), "--target", table.target); err != nil {
			return err
		}
		report(table.name, "%.1f s, trees.py %.1f s", ours.seconds, trees.Seconds)
		total, theirs = total.then(ours), theirs+trees.Seconds
	}
	report("the everyday tables together", "%.0f s, trees.py %.0f s: %.2f of its time", total.seconds, theirs, total.seconds/theirs)
	return nil
}
