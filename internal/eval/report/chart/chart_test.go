package chart

import (
	"encoding/xml"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"
)

func TestNamesAreDrawnAsText(t *testing.T) {
	names := []string{"</text><script>", `$\frac{a$ \`, `"'&amp;%s`, "温度"}
	rows := make([]Row, len(names))
	for i, name := range names {
		rows[i].Name = name
	}
	element, err := NewRows(BarAxis("$x^$", 1), rows).SVG()
	if err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal([]byte(element), &svg); err != nil {
		t.Fatal(err)
	}
	for _, name := range append(names, "$x^$") {
		if !slices.Contains(svg.Texts, name) {
			t.Errorf("%q is not among the texts %q", name, svg.Texts)
		}
	}
}

func TestAbridge(t *testing.T) {
	for name, want := range map[string]string{
		"exactly 9":         "exactly 9",
		"sensor_reading_17": "sens…g_17",
		"一二三四五六七八九十":        "一二三四…七八九十",
		"a\nb\u202ec\x00":   "a b c ",
	} {
		if got := Abridge(name, 9); got != want {
			t.Errorf("Abridge(%q) = %q, want %q", name, got, want)
		}
	}
}

func TestFitAllowsForWideScripts(t *testing.T) {
	const room = 100
	if got := []rune(fit(strings.Repeat("温", 500), room)); len(got) < 5 || float64(len(got))*fontSize.Points() > room {
		t.Errorf("%q does not suit %d points, at one em a character", string(got), room)
	}
}

func TestPointThatIsNotFiniteIsAnError(t *testing.T) {
	c := New(NumberAxis("x", 0, 1), NumberAxis("y", 0, 1))
	c.Dots(plotter.XYs{{X: math.NaN()}}, Main, 4)
	c.Diagonal()
	if _, err := c.SVG(); !errors.Is(err, plotter.ErrNaN) {
		t.Errorf("got %v, want an error about NaN", err)
	}
}

func TestRingKeepsGroupsTogether(t *testing.T) {
	nodes := around([]int{0, 1, 0, 1})
	apart := func(a, b int) float64 { return math.Hypot(nodes[a].X-nodes[b].X, nodes[a].Y-nodes[b].Y) }
	if within, between := max(apart(0, 2), apart(1, 3)), min(apart(0, 3), apart(2, 1)); within >= between {
		t.Errorf("nodes are %g apart within a group and %g between groups", within, between)
	}
}
