package train_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

func meansAt(t *testing.T, m *model.Model, x ...float64) []float64 {
	t.Helper()
	p, err := engine.NewPredictor(m, engine.DefaultMemory).Predict(t.Context(), x, combine.Options{})
	pipetest.Must(t, err)
	return p.Mean
}

func TestAnyTableGetsTheMembersThatAreAskedFor(t *testing.T) {
	t.Parallel()
	classes, flat := pipetest.Data(0, 60), pipetest.Data(0, 20)
	classes.Schema.Target.Kind, classes.Schema.Target.Levels = schema.Categorical, []string{"low", "high"}
	for i, y := range classes.Y {
		classes.Y[i] = min(max(math.Ceil(y), 0), 1)
	}
	clear(flat.Y)
	for name, c := range map[string]struct {
		train.Data
		recipe.Options
	}{
		"classes":           {classes, recipe.Options{Members: 3}},
		"three rows":        {pipetest.Data(0, 3), recipe.Options{Members: 2}},
		"a constant":        {flat, recipe.Options{Members: 2}},
		"more than kinds":   {pipetest.Data(0, 50), recipe.Options{Members: 8, Map: recipe.WarpMap, Base: recipe.NoBase}},
		"a paper's":         {pipetest.Data(0, 120), recipe.Options{Members: 2, Experts: 4, Kernel: gp.SquaredExponential, Rule: combine.Options{Rule: combine.GRBCM}}},
		"shards to be kept": {pipetest.Data(0, 120), recipe.Options{Members: 3, Experts: 6, Shards: 7, Map: recipe.NoMap}},
	} {
		m, err := train.Train(t.Context(), c.Data, c.Options)
		if err == nil {
			m, err = train.Runner{}.Update(t.Context(), m, labelled.FromCoded(&c.Schema, c.X[:4], c.Y[:2]), 0)
		}
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := len(m.Head.Members()); got != c.Members || c.Shards > 0 && len(m.Shards) != c.Shards {
			t.Errorf("%s: %d members in %d shards", name, got, len(m.Shards))
		}
		meansAt(t, m, 0.5, 0.5)
	}
}

func TestOneSeedGivesOneSetOfMembersOnAnyNumberOfCores(t *testing.T) {
	var versions []string
	for _, cores := range []int{1, 4} {
		before := runtime.GOMAXPROCS(cores)
		m, err := train.Train(t.Context(), pipetest.Data(1, 60), recipe.Options{Members: 3, Kernel: gp.Matern32})
		runtime.GOMAXPROCS(before)
		pipetest.Must(t, err)
		versions = append(versions, m.Head.Version)
	}
	if versions[0] != versions[1] {
		t.Errorf("the versions are %v", versions)
	}
}

// Of the three members only the last has a base, and no map has a feature for the level.
func TestAMemberGivesWayAtALevelThatOnlyAnotherKnows(t *testing.T) {
	t.Parallel()
	data, rng := train.Data{Schema: schema.Numbered(1)}, rand.New(rand.NewPCG(1, 2))
	data.Schema.Inputs = append(data.Schema.Inputs, schema.Column{Name: "kind", Kind: schema.Categorical, Levels: []string{"a", "b", "rare"}})
	for i := range 200 {
		x, level := rng.Float64(), i%2
		if i < 4 {
			level = 2
		}
		row := []float64{x, 0, 0, 0}
		row[1+level] = 1
		data.X, data.Y = append(data.X, row...), append(data.Y, math.Sin(6*x)-5*row[3]+0.1*rng.NormFloat64())
	}
	m, err := train.Train(t.Context(), data, recipe.Options{Members: 3, Map: recipe.WarpMap, Kernel: gp.Matern32})
	pipetest.Must(t, err)
	for i := range m.Head.Followers { // as if no held-back row had shown it
		m.Head.Followers[i].Weight = 1
		m.Head.Followers[i].Params.Noise = m.Head.Params.Noise / math.Pow(m.Head.Factor(m.Head.Members()[i+1].Head), 2)
	}
	if got := meansAt(t, m, 0.5, 0, 0, 1)[0]; math.Abs(got-math.Sin(3)+5) > 0.3 {
		t.Errorf("the rare level has %v", got)
	}
}

// With noise 0.1 and five rows each, a level's effect can be known to 0.045.
func TestThousandsOfNumberedLevelsAreLearnt(t *testing.T) {
	t.Parallel()
	const levels = 1000
	data, rng, effects := train.Data{Schema: schema.Numbered(1)}, rand.New(rand.NewPCG(1, 2)), make([]float64, levels)
	shop := schema.Column{Name: "shop", Kind: schema.Categorical, Numbered: true}
	var asked []float64
	for level := range effects {
		shop.Levels, effects[level], asked = append(shop.Levels, strconv.Itoa(level)), rng.NormFloat64(), append(asked, 0.5, float64(level+1))
		for range 5 {
			x := rng.Float64()
			data.X, data.Y = append(data.X, x, float64(level+1)), append(data.Y, x+effects[level]+0.1*rng.NormFloat64())
		}
	}
	data.Schema.Inputs = append(data.Schema.Inputs, shop)
	m, err := train.Train(t.Context(), data, recipe.Options{Map: recipe.WarpMap, Kernel: gp.Matern32, CellSize: 64})
	pipetest.Must(t, err)
	parts, err := m.Encode()
	pipetest.Must(t, err)
	m, err = parts.Decode()
	pipetest.Must(t, err)
	squares := 0.0
	for level, mean := range meansAt(t, m, asked...) {
		squares += math.Pow(mean-0.5-effects[level], 2) / levels
	}
	unseen, err := engine.NewPredictor(m, engine.DefaultMemory).Predict(t.Context(), []float64{0.5, 0}, combine.Options{})
	pipetest.Must(t, err)
	if sd := math.Sqrt(unseen.Variance[0]); math.Sqrt(squares) > 0.055 || sd < 0.85 || sd > 1.25 {
		t.Errorf("the levels are missed by %v, and a new one has the sd %v, want 1", math.Sqrt(squares), sd)
	}
}
