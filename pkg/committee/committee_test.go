package committee_test

import (
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
	"github.com/gpstream/gpstream/pkg/field"
)

func TestASavedModelAnswersByNameAsItDidByPosition(t *testing.T) {
	x, y := noisySine(300)
	trained, err := committee.Train(t.Context(), x, y, committee.Options{Columns: []string{"y"}, Target: "z", Experts: 3, Map: "none"})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "sine.gpm")
	if err := trained.Save(path); err != nil {
		t.Fatal(err)
	}
	loaded, err := committee.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	rule := combine.Options{Rule: combine.GRBCM}
	want, err := trained.Predict(t.Context(), [][]float64{{0.3}}, rule)
	if err != nil {
		t.Fatal(err)
	}
	rows := [][]field.Value{{field.Text("extra"), field.Number(0.3)}}
	got, err := loaded.WithMemory(1).PredictFields(t.Context(), []string{"note", "Y"}, rows, rule)
	if err != nil || !reflect.DeepEqual(got, want) || loaded.Version() != trained.Version() {
		t.Errorf("got %+v, %v from version %s; want %+v from %s", got, err, loaded.Version(), want, trained.Version())
	}

	for want, rows := range map[string][][]float64{"row 2 has 2 values": {{1}, {1, 2}}, "row 2, input 1: NaN": {{1}, {math.NaN()}}} {
		if _, err := loaded.Predict(t.Context(), rows, rule); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestBadTrainingDataIsNamed(t *testing.T) {
	two := [][]float64{{1}, {2}}
	fit := func(x [][]float64, y []float64, o committee.Options) error {
		_, err := committee.Train(t.Context(), x, y, o)
		return err
	}
	_, oneClass := committee.TrainClassifier(t.Context(), two, []string{"a", "a"}, committee.Options{})
	for want, err := range map[string]error{
		"no rows":               fit(nil, nil, committee.Options{}),
		"2 rows have 1 targets": fit(two, []float64{1}, committee.Options{}),
		"row 2 has 2 values":    fit([][]float64{{1}, {2, 3}}, []float64{1, 2}, committee.Options{}),
		"row 2: +Inf":           fit(two, []float64{1, math.Inf(1)}, committee.Options{}),
		"2 names for 1 inputs":  fit(two, []float64{1, 2}, committee.Options{Columns: []string{"a", "b"}}),
		"unknown kernel":        fit(two, []float64{1, 2}, committee.Options{Kernel: "rbf"}),
		"transform: ":           fit(two, []float64{-1, 2}, committee.Options{Transform: "log"}),
		"bounds: ":              fit(two, []float64{1, 2}, committee.Options{Bounds: &committee.Bounds{Low: 1}}),
		"periodic: ":            fit(two, []float64{1, 2}, committee.Options{Periodic: []committee.Period{{Column: "angle", Length: 360}}}),
		"needs at least two":    oneClass,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
