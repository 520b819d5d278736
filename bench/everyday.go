package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/pkg/combine"
)

// everydayFolder holds tables as people have them: with text, dates, gaps and skewed targets.
const everydayFolder = "everyday"

// tablesIn names the training tables in a folder under the data.
func (f folders) tablesIn(folder string) (names []string) {
	entries, _ := os.ReadDir(filepath.Join(f.Data, folder)) // an absent folder has none
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(strings.TrimSuffix(entry.Name(), ".gz"), ".train.csv"); ok {
			names = append(names, filepath.Join(folder, name))
		}
	}
	return slices.Compact(names)
}

// showing is how a model does on a table.
type showing struct {
	error    float64 // the RMSE in units of the training targets' sd, or a classifier's NLPD
	interval float64 // the 90% interval's width, plus 20 times any miss, in those units; 0 for a classifier
	coverage float64
	seconds  float64
}

func (t trained) showing(ctx context.Context) (showing, error) {
	p, err := t.predict(ctx, combine.Options{}, prediction.Request{Level: 0.9})
	if err != nil {
		return showing{}, err
	}
	q, err := score.Of(t.Head, t.test.Y, p)
	if err != nil || q.Classification != nil {
		return showing{error: q.NLPD()}, err
	}
	s := showing{error: q.Regression.RMSEStd, coverage: q.Regression.Coverage}
	for i, y := range t.test.Y {
		s.interval += p.Upper[i] - p.Lower[i] + 20*max(p.Lower[i]-y, y-p.Upper[i], 0)
	}
	s.interval /= float64(len(t.test.Y)) * t.Head.Scaling.TargetScale
	return s, nil
}

// besideTrees trains the default committee and the trees on a table, whose last column is the target.
func (c *qualityCmd) besideTrees(ctx context.Context, name string) (ours showing, trees peerTrees, _ error) {
	target, err := lastColumn(c.table(name, "train"))
	if err != nil {
		return ours, trees, err
	}
	began := time.Now()
	t, err := c.train(ctx, name, target, recipe.Options{Seed: c.Seed})
	if err != nil {
		return ours, trees, err
	}
	if ours, err = t.showing(ctx); err != nil {
		return ours, trees, err
	}
	ours.seconds = time.Since(began).Seconds()
	var flags []string
	if t.Head.Classifier != nil {
		flags = []string{"--classes"}
	}
	trees, err = c.runPeerTrees(ctx, name, flags...)
	return ours, trees, err
}

// everyday sets the default committee beside boosted trees. Data without the everyday
// tables are a user's own: then every table is compared, and no figure has to be reached.
func (c *qualityCmd) everyday(ctx context.Context, v *verdicts) error {
	const worstRatio, meanInterval = 1.12, 0.70
	names, mark := c.tablesIn(everydayFolder), v.mark
	if names == nil {
		names, mark = c.tablesIn(""), func(bool) string { return "" }
	}
	if names == nil {
		return fmt.Errorf("%w: %s has no NAME.train.csv; see bench/README.md", errSkipped, c.Data)
	}
	var errorRatios, intervalRatios []float64
	fmt.Println("\n| Table | RMSE or NLPD | XGBoost | CatBoost | Interval score | Trees | 90% intervals hold | Seconds | |\n|---|---|---|---|---|---|---|---|---|")
	for _, name := range names {
		ours, trees, err := c.besideTrees(ctx, name)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		errorRatios = append(errorRatios, ours.error/trees.best())
		reached := ours.error <= worstRatio*trees.best()
		if ours.interval > 0 {
			intervalRatios, reached = append(intervalRatios, ours.interval/trees.Interval), reached && math.Abs(ours.coverage-0.905) <= 0.035
		}
		fmt.Printf("| %s | %.3f | %.3f | %s | %s | %s | %s | %.0f | %s |\n", filepath.Base(name), ours.error, trees.XGBoost, unlessZero(trees.CatBoost, 3),
			unlessZero(ours.interval, 2), unlessZero(trees.Interval, 2), unlessZero(ours.coverage, 3), ours.seconds, mark(reached))
	}
	slices.Sort(errorRatios)
	mostlyAhead := stat.Quantile(0.75, stat.Empirical, errorRatios, nil) <= 1
	fmt.Printf("\nError over the better peer's: %s %s\n", summarise(errorRatios), mark(mostlyAhead))
	if intervalRatios != nil {
		fmt.Printf("Interval score over the trees': %s %s\n", summarise(intervalRatios), mark(stat.GeometricMean(intervalRatios, nil) <= meanInterval))
	}
	return nil
}

func unlessZero(v float64, decimals int) string {
	if v == 0 {
		return ""
	}
	return fmt.Sprintf("%.*f", decimals, v)
}

// summarise describes ratios of our loss to a peer's. One within 2% of 1 is a tie.
func summarise(ratios []float64) string {
	const tie = 0.02
	slices.Sort(ratios)
	wins, _ := slices.BinarySearch(ratios, 1-tie)
	notLost, _ := slices.BinarySearch(ratios, 1+tie)
	n := len(ratios)
	return fmt.Sprintf("median %.3f, geometric mean %.3f, worst %.3f; %d won, %d tied, %d lost",
		(ratios[(n-1)/2]+ratios[n/2])/2, stat.GeometricMean(ratios, nil), ratios[n-1], wins, notLost-wins, n-notLost)
}
