// Package pipetest helps test the pipeline: it trains small models, says what
// they answer in process, and runs daemons against a real broker on loopback.
package pipetest

import (
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/gp"
	"github.com/gpstream/gpstream/pkg/messages"
)

// The shape of every model here.
const (
	Inputs = 2
	Shards = 6
)

// Model is a trained model, and its in-process answers.
type Model struct {
	*model.Model
	predictor *engine.Predictor
}

// Data returns rows of a smooth function on the unit square, with noise.
func Data(seed uint64, rows int) train.Data {
	random := rand.New(rand.NewPCG(seed, 1))
	data := train.Data{Schema: schema.Numbered(Inputs)}
	for range rows {
		a, b := random.Float64(), random.Float64()
		data.X = append(data.X, a, b)
		data.Y = append(data.Y, float64(seed)+math.Sin(6*a)*math.Cos(4*b)+0.1*random.NormFloat64())
	}
	return data
}

// Options make a small committee quickly. It learns no map, but has a finish.
func Options() recipe.Options {
	return recipe.Options{Kernel: gp.Matern52, Experts: 2 * Shards, Shards: Shards, Map: recipe.NoMap, Transform: finish.Identity, Bounds: &recipe.Bounds{Low: -100, High: 100}}
}

var trained sync.Map // of func() (*Model, error), by seed or other key

func trainOnce(t testing.TB, key string, data train.Data, o recipe.Options) *Model {
	t.Helper()
	once, _ := trained.LoadOrStore(key, sync.OnceValues(func() (*Model, error) {
		m, err := train.Runner{MostSampled: mostSampled}.Train(context.Background(), data, o)
		if err != nil {
			return nil, err
		}
		return &Model{m, engine.NewPredictor(m, engine.DefaultMemory)}, nil
	}))
	m, err := once.(func() (*Model, error))()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// Regressor returns the model for a seed. Different seeds give very different answers.
func Regressor(t testing.TB, seed uint64) *Model {
	return trainOnce(t, fmt.Sprint(seed), Data(seed, 480), Options())
}

// Classifier returns a model of three classes, whose labels need escaping.
func Classifier(t testing.TB) *Model {
	data := Data(0, 480)
	data.Schema.Target = schema.Column{Name: "y", Kind: schema.Categorical, Levels: []string{"<low>", "mid, \"ish\"", "hög"}}
	for i, y := range data.Y {
		data.Y[i] = min(max(math.Round(2*y+1), 0), 2)
	}
	o := Options()
	o.Bounds = nil
	return trainOnce(t, "classes", data, o)
}

// Mixed returns a model whose inputs are a number x1 and a colour, red or green.
func Mixed(t testing.TB) *Model {
	data := Data(0, 480)
	data.Schema.Inputs[1] = schema.Column{Name: "colour", Kind: schema.Categorical, Levels: []string{"red", "green"}}
	var x []float64
	for row := range slices.Chunk(data.X, Inputs) {
		x = append(x, row[0], math.Round(row[1]), 1-math.Round(row[1]))
	}
	data.X = x
	return trainOnce(t, "mixed", data, Options())
}

// Weighted returns a model of the rows of Regressor(1), whose weight column w has 10 and 30 in turn.
func Weighted(t testing.TB) *Model {
	data := Data(1, 480)
	data.Schema.RowWeight = &schema.Column{Name: "w", Kind: schema.Numeric, Fill: []float64{20}}
	data.Weights = slices.Repeat([]float64{10, 30}, 240)
	return trainOnce(t, "weighted", data, Options())
}

// Doubled is a model of Data(1, 200), with each row written twice.
func Doubled(t testing.TB) *Model {
	data := Data(1, 200)
	data.X, data.Y = slices.Repeat(data.X, 2), slices.Repeat(data.Y, 2)
	return trainOnce(t, "doubled", data, Options())
}

// Measured returns a model of the rows of Regressor(1), whose column sd of known errors has 0.05 and 0.1 in turn.
func Measured(t testing.TB) *Model {
	data := Data(1, 480)
	data.Schema.NoiseSD = &schema.Column{Name: "sd", Kind: schema.Numeric}
	data.NoiseSD = slices.Repeat([]float64{0.05, 0.1}, 240)
	return trainOnce(t, "measured", data, Options())
}

// Unfinished returns a model of format 1, whose intervals are Gaussian.
func Unfinished(t testing.TB) *Model {
	o := Options()
	o.FitExperts, o.Bounds = recipe.AllExperts, nil
	return trainOnce(t, "unfinished", Data(1, 480), o)
}

// Sales returns rows of a price x1 with gaps, a colour and a day, with a positive and skewed target.
func Sales(seed uint64, rows int) train.Data {
	const day, start = 86400, 19000
	data := train.Data{Schema: schema.Numbered(1)}
	data.Schema.KeepsGaps, data.Schema.Inputs[0].Fill = true, []float64{0.5}
	data.Schema.Inputs = append(data.Schema.Inputs,
		schema.Column{Name: "colour", Kind: schema.Categorical, Levels: []string{"red", "green"}, Fill: []float64{0.5, 0.5}},
		schema.Column{Name: "day", Kind: schema.Time, Fill: []float64{day * (start + 365)}})
	random := rand.New(rand.NewPCG(seed, 3))
	for i := range rows {
		price, red, days := random.Float64(), float64(random.IntN(2)), float64(random.IntN(730))
		data.Y = append(data.Y, math.Exp(3-2*math.Sqrt(price)+red+0.5*math.Sin(2*math.Pi*days/365)+0.1*random.NormFloat64()))
		if i%10 == 3 {
			price = math.NaN()
		}
		data.X = append(data.X, price, red, 1-red, day*(start+days))
	}
	return data
}

// Based returns a model of Sales(1, 400) with a base, on the log scale.
func Based(t testing.TB) *Model {
	o := Options()
	o.Base, o.Transform, o.Bounds, o.Experts = recipe.AdditiveBase, finish.Log, nil, Shards
	return trainOnce(t, "based", Sales(1, 400), o)
}

// Pooled returns a model of the rows of Regressor(1) with three members, which differ in their maps and their bases.
func Pooled(t testing.TB) *Model {
	o := Options()
	o.Members, o.Map, o.Experts = 3, recipe.WarpMap, Shards
	return trainOnce(t, "pooled", Data(1, 480), o)
}

// Summarised returns a model whose experts keep sums, of more rows than it keeps.
func Summarised(t testing.TB) *Model {
	o := Options()
	o.Inducing = 16
	return trainOnce(t, "summarised", Data(1, 2*mostSampled), o)
}

const mostSampled = 600

// Uneven returns a model with a base, whose noise grows along x2.
func Uneven(t testing.TB) *Model {
	data, o, random := Data(1, 800), Options(), rand.New(rand.NewPCG(1, 4))
	for i := range data.Y {
		a, b := data.X[Inputs*i], data.X[Inputs*i+1]
		data.Y[i] = 3*a + math.Sin(20*a) + (0.05+b)*random.NormFloat64()
	}
	o.Base = recipe.AdditiveBase
	m := trainOnce(t, "uneven", data, o)
	if m.Head.Unevenness == nil {
		t.Fatal("the model's noise is even")
	}
	return m
}

//go:embed testdata/sales.gpm
var sales []byte

// Learnt returns a model of Sales(1, 150) with a network and a log transform. It is stored,
// since it takes seconds to train. So it also shows that such a file still opens: never write it again.
func Learnt(t testing.TB) *Model {
	t.Helper()
	m, err := model.Read(bytes.NewReader(sales))
	Must(t, err)
	return &Model{m, engine.NewPredictor(m, engine.DefaultMemory)}
}

// Query returns a query of random rows in the unit square.
func Query(seed uint64, rows int) messages.Query {
	random := rand.New(rand.NewPCG(seed, 2))
	query := messages.Query{ID: fmt.Sprint("q", seed)}
	for range rows {
		query.Rows = append(query.Rows, field.Numbers(random.Float64(), random.Float64()))
	}
	return query
}

// Check reports how a result differs from the in-process answer to the query,
// if only in the last bit.
func (m *Model) Check(query messages.Query, got *messages.Result) error {
	if got.Error != nil {
		return fmt.Errorf("query %s: %w", query.ID, got.Error)
	}
	want, options, err := m.predict(query)
	switch {
	case err != nil:
		return err
	case got.Version != m.Head.Version || got.Rule != options.Rule || got.Degraded || query.ID != "" && got.ID != query.ID:
		return fmt.Errorf("query %s got result %s from version %s by rule %s, degraded: %v", query.ID, got.ID, got.Version, got.Rule, got.Degraded)
	case !reflect.DeepEqual(answers(prediction.Of(got)), answers(&want.Prediction)):
		return fmt.Errorf("query %s: the predictions of rule %s differ from those made in process", query.ID, got.Rule)
	}
	return nil
}

// answers leaves out the warnings, and has nil for every output without rows.
func answers(p *prediction.Prediction) (only prediction.Prediction) {
	prediction.Append(&only, p)
	return only
}

func (m *Model) predict(query messages.Query) (*engine.Prediction, combine.Options, error) {
	options, err := m.predictor.Resolve(query.Options)
	if err != nil {
		return nil, options, err
	}
	coder, err := m.Head.Schema.Bind(query.Columns)
	if err != nil {
		return nil, options, err
	}
	width := m.Head.Schema.Width()
	x := make([]float64, width*len(query.Rows))
	for i, row := range query.Rows {
		if err := coder.Code(x[i*width:][:width], row); err != nil {
			return nil, options, err
		}
	}
	noiseSD, err := m.Head.Schema.SideValues(m.Head.Schema.NoiseSD, query.Columns, query.Rows)
	if err != nil {
		return nil, options, err
	}
	p, err := m.predictor.PredictMeasured(context.Background(), x, noiseSD, options, payload.Request(&query))
	return p, options, err
}

// Near reports whether a and b agree to 1e-9.
func Near(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*max(1, math.Abs(y)) })
}
