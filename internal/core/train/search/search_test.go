package search

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train/folds"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/internal/core/train/target"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// awkwardTable has a trend, skew, gaps, repeats and known errors, so that all there is to fit gets fitted.
func awkwardTable(rows int) *observe.Table {
	rng, t := rand.New(rand.NewPCG(1, 2)), &observe.Table{Schema: schema.Numbered(2)}
	t.Schema.KeepsGaps = true
	for range rows {
		a, b := math.Floor(rng.Float64()*20)/20, math.Floor(rng.Float64()*10)/10
		t.Y, t.NoiseSD = append(t.Y, math.Exp(3*a+b+0.1*rng.NormFloat64())), append(t.NoiseSD, 0.1*rng.Float64())
		if rng.IntN(6) == 0 {
			b = math.NaN()
		}
		t.X = append(t.X, a, b)
	}
	return t
}

func problemOf(t *testing.T, table *observe.Table, o recipe.Options, progress func(stage string)) Problem {
	t.Helper()
	p := Problem{
		Head:   &model.Head{Format: model.Format, Schema: table.Schema, Recipe: o},
		Units:  observe.Singly(table, partition.Even(len(table.Y), 1)[0], 1).Gathered(),
		Fitter: plainfit.Fitter{Options: o, Workers: plainfit.ThisProcess(), Progress: func(stage string, _, _ int) { progress(stage) }},
	}
	if table.Schema.Classes() != nil {
		p.Head.Classifier = &model.Classifier{Kind: model.LeastSquares}
	}
	var err error
	p.Head.Rule, _ = combine.Options{Rule: combine.Local}.Resolve(combine.Options{})
	if p.Target, err = target.New(p.Head, p.Units, Rough(p.Fitter)); err != nil {
		t.Fatal(err)
	}
	p.Folds = folds.Random(p.Units.Len())
	return p
}

func TestAHeldBackTargetChangesNothingThatIsFittedForItsFold(t *testing.T) {
	const fold = 2
	stages := []stage{{kernel: gp.Matern32, steps: 10, pace: 1}, {kernel: gp.Matern32, steps: 10, pace: 1, network: true}}
	for name, c := range map[string]candidate{
		"plain":   {scale: finish.Log, based: true, kernel: gp.Matern52},
		"learnt":  {scale: finish.Sqrt, based: true, stages: stages},
		"classes": {scale: finish.Identity, based: true, stages: stages},
	} {
		fitted := func(changedFold int) model.Head {
			table, change := awkwardTable(150), func(y float64) float64 { return 2 * y }
			if name == "classes" {
				table.NoiseSD, table.Schema.Target.Kind, table.Schema.Target.Levels = nil, schema.Categorical, []string{"low", "high"}
				for i, y := range table.Y {
					table.Y[i] = min(math.Floor(y/8), 1)
				}
				change = func(y float64) float64 { return 1 - y }
			}
			p := problemOf(t, table, recipe.Options{}, func(string) {})
			for _, unit := range p.Folds.Held(max(changedFold, 0)) {
				if row := p.Units.Rows(int(unit))[0]; changedFold >= 0 {
					table.Y[row] = change(table.Y[row])
				}
			}
			fits, err := newSearch(problemOf(t, table, recipe.Options{}, func(string) {})).fitEach(t.Context(), []job{{c, fold}})
			if err != nil {
				t.Fatal(err)
			}
			f := fits[0]
			if f.Repeats.Evidence == 0 || f.Base == nil || name != "classes" && f.Extent.Gaps == nil {
				t.Fatalf("%s: %+v", name, f.Head)
			}
			if name != "classes" {
				f.Scaling = model.Scaling{} // which only gives the scores their unit
			}
			return *f.Head
		}
		if before := fitted(-1); !reflect.DeepEqual(before, fitted(fold)) || reflect.DeepEqual(before, fitted(fold+1)) {
			t.Errorf("%s: the fold's fit follows its held-back targets, or not its known ones", name)
		}
	}
}

// A gap hides a uniform spread of 3, whose variance is 0.75.
func TestAGapHasTheNoiseOfWhatItHides(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(1, 2)), &observe.Table{Schema: schema.Numbered(2)}
	table.Schema.KeepsGaps = true
	for i := range 400 {
		a, b := rng.Float64(), rng.Float64()
		table.Y = append(table.Y, 3*a+b)
		if i%3 == 0 {
			a = math.NaN()
		}
		table.X = append(table.X, a, b)
	}
	s := newSearch(problemOf(t, table, recipe.Options{}, func(string) {}))
	h, err := s.encode(t.Context(), candidate{scale: finish.Identity}, s.Folds.Count)
	if err != nil {
		t.Fatal(err)
	}
	noise, unit := h.Encoding().Targets(s.Units).Noise, h.Transform().Spread
	if noise == nil {
		t.Fatal("no row has any noise")
	}
	golden.Near(t, "a row with a gap, and one without", []float64{unit * unit * noise[0], noise[1]}, []float64{0.75, 0}, 0.15)
}

func TestTheNetworkIsTriedUnlessWarpsAreAskedFor(t *testing.T) {
	for kind, want := range map[recipe.MapKind]bool{recipe.AutoMap: true, recipe.WarpMap: false, recipe.NoMap: false} {
		var stages []string
		p := problemOf(t, awkwardTable(70), recipe.Options{Map: kind, Kernel: gp.Matern32, Transform: finish.Log}, func(stage string) { stages = append(stages, stage) })
		p.Folds.Count, p.Folds.Judges = 1, 1
		_, err := Run(t.Context(), p)
		if got := slices.ContainsFunc(stages, func(stage string) bool { return strings.Contains(stage, "network") }); err != nil || got != want {
			t.Errorf("map %q: tried %v, %v", kind, got, err)
		}
	}
}
