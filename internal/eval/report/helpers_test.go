package report

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/pkg/gp"
)

func trained(t *testing.T, data train.Data, experts int) *model.Model {
	t.Helper()
	m, err := train.Train(t.Context(), data, recipe.Options{Kernel: gp.Kernels()[0], Experts: experts, Map: recipe.NoMap})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func rowsOf(data train.Data) model.Rows { return model.Rows{X: data.X, Y: data.Y} }

func testOptions() Options {
	return Options{
		ModelName: "model.gp", TableName: "test.csv",
		Memory: engine.DefaultMemory, Operations: 1e8, Progress: func(string, int, int) {},
	}
}

// broken matches what fmt, strconv and html/template write in place of a bad value.
var broken = regexp.MustCompile(`NaN|\bInf\b|%!|ZgotmplZ`)

// render builds a report, and checks what must hold for every one.
func render(t *testing.T, m *model.Model, test model.Rows) (*Page, string) {
	t.Helper()
	page, err := Build(t.Context(), m, test, testOptions())
	if err != nil {
		t.Fatal(err)
	}
	var html strings.Builder
	if err := page.Write(&html); err != nil {
		t.Fatal(err)
	}
	if found := broken.FindString(html.String()); found != "" {
		t.Errorf("the page holds %q", found)
	}
	if html.Len() > 400_000 {
		t.Errorf("the page takes %d bytes", html.Len())
	}
	return page, html.String()
}

func wantText(t *testing.T, html string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(html, text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

// The columns of [mixed], and its first day.
const (
	massColumn, dayColumn, wetColumn, siteColumn = 0, 1, 2, 3

	newYear = 1704067200 // 2024
)

// mixed has a column of each kind. Its target is 1000 + mass/10, plus 2 over
// the year, 3 if wet and 2 for each site after the first.
func mixed(rows int) train.Data {
	sites := []string{"north", "east", "south"}
	d := train.Data{Schema: schema.Schema{Target: schema.Column{Name: "yield", Kind: schema.Numeric}, Inputs: []schema.Column{
		massColumn: {Name: "mass", Kind: schema.Numeric, Unit: "kg"},
		dayColumn:  {Name: "day", Kind: schema.Time},
		wetColumn:  {Name: "wet", Kind: schema.Boolean},
		siteColumn: {Name: "site", Kind: schema.Categorical, Levels: sites},
	}}}
	rng := rand.New(rand.NewPCG(1, 1))
	for range rows {
		mass, day, wet, site := 50+50*rng.Float64(), float64(rng.IntN(365)), float64(rng.IntN(2)), rng.IntN(len(sites))
		oneHot := make([]float64, len(sites))
		oneHot[site] = 1
		d.X = append(append(d.X, mass, newYear+86400*day, wet), oneHot...)
		d.Y = append(d.Y, 1000+mass/10+2*day/365+3*wet+2*float64(site)+0.05*rng.NormFloat64())
	}
	return d
}

// classified replaces a table's target by its rank, cut into classes of equal size.
func classified(d train.Data, classes int) train.Data {
	sorted := slices.Sorted(slices.Values(d.Y))
	d.Y = slices.Clone(d.Y)
	for i, y := range d.Y {
		rank, _ := slices.BinarySearch(sorted, y)
		d.Y[i] = float64(rank * classes / len(sorted))
	}
	d.Schema.Target.Kind = schema.Categorical
	for class := range classes {
		d.Schema.Target.Levels = append(d.Schema.Target.Levels, "c"+strconv.Itoa(class))
	}
	return d
}

// wave is a noisy sine of the first input, which no other affects.
func wave(rows, inputs int) train.Data {
	return synthetic.Table(rows, inputs, 1, func(x []float64, rng *rand.Rand) float64 {
		return math.Sin(6*x[0]) + 0.1*rng.NormFloat64()
	})
}
