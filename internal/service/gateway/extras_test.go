package gateway

import (
	"encoding/json"
	"net/http"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestGradientsAndDrawsAreOutputs(t *testing.T) {
	s := serving(t, Config{}, pipetest.Regressor(t, 1))
	want, err := s.Client.Predict(s.Ctx, "m", messages.Query{Rows: [][]field.Value{field.Numbers(0.25, 0.5)}, With: []string{"gradient", "sd-gradient"}, Samples: 3, Seed: 4})
	pipetest.Must(t, err)
	const outputs = `"outputs": [{"name": "gradient"}, {"name": "sd_gradient"}, {"name": "samples"}], "inputs": [` + oneRow + `]}`
	var got struct {
		Outputs []struct {
			Shape []int
			Data  []float64
		}
	}
	body := s.post(inferPath, `{"parameters": {"samples": 3, "seed": 4}, `+outputs).body
	if err := json.Unmarshal(body, &got); err != nil || len(got.Outputs) != 3 {
		t.Fatalf("got %s", body)
	}
	for i, values := range [][]float64{want.Gradient[0], want.SDGradient[0], want.Samples[0]} {
		if o := got.Outputs[i]; !slices.Equal(o.Data, values) || !slices.Equal(o.Shape, []int{1, len(values)}) {
			t.Errorf("output %d is %+v, want %v", i+1, o, values)
		}
	}
	s.post(inferPath, `{`+outputs).refuses(t, http.StatusBadRequest, "needs their number")
	s.post(inferPath, `{"parameters": {"samples": 5000}, `+outputs).refuses(t, http.StatusRequestEntityTooLarge, "limit of 4096")
}

func TestChancesAndObservedDrawsAreOutputs(t *testing.T) {
	s := serving(t, Config{}, pipetest.Regressor(t, 1))
	query := messages.Query{Rows: [][]field.Value{field.Numbers(0.25, 0.5)}, Above: []float64{-1, 0.6}, Samples: 3, Observed: true, RowOffset: 2}
	want, err := s.Client.Predict(s.Ctx, "m", query)
	pipetest.Must(t, err)
	const outputs = `"outputs": [{"name": "above"}, {"name": "samples"}], "inputs": [` + oneRow + `]}`
	var got struct{ Outputs []struct{ Data []float64 } }
	body := s.post(inferPath, `{"parameters": {"above": "-1,0.6", "observed": true, "row_offset": 2, "samples": 3}, `+outputs).body
	if err := json.Unmarshal(body, &got); err != nil || len(got.Outputs) != 2 ||
		!slices.Equal(got.Outputs[0].Data, want.Above[0]) || !slices.Equal(got.Outputs[1].Data, want.Samples[0]) {
		t.Errorf("got %s, want %v and %v", body, want.Above, want.Samples)
	}
	s.post(inferPath, `{`+outputs).refuses(t, http.StatusBadRequest, "needs its values")
}
