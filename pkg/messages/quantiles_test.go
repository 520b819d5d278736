package messages_test

import (
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/gpstream/gpstream/pkg/messages"
)

func TestQuantilesOfAQuery(t *testing.T) {
	most := slices.Repeat([]float64{0.5}, 256)
	for _, c := range []struct {
		value any
		code  messages.Code
	}{
		{[]float64{0.9, 1e-300}, ""}, {most, ""}, {append(most, 0.5), messages.TooLarge},
		{[]float64{}, messages.BadQuery}, {[]int{0}, messages.BadQuery}, {[]int{1}, messages.BadQuery},
		{[]float64{-0.1}, messages.BadQuery}, {[]any{nil}, messages.BadQuery}, {[]string{"0.5"}, messages.BadQuery},
		{[][]float64{{0.5}}, messages.BadQuery}, {0.5, messages.BadQuery}, {nil, messages.BadQuery},
	} {
		for _, marshal := range []func(any) ([]byte, error){json.Marshal, msgpack.Marshal} {
			data, err := marshal(map[string]any{"rows": [][]int{{1}}, "quantiles": c.value})
			if err != nil {
				t.Fatal(err)
			}
			got, err := messages.DecodeQuery(data)
			if c.code == "" {
				if err != nil || !reflect.DeepEqual(got.Quantiles, c.value) {
					t.Errorf("%.60q: got %v", data, err)
				}
			} else if refusal, ok := errors.AsType[*messages.Error](err); !ok || refusal.Code != c.code || !strings.Contains(refusal.Message, "quantiles") {
				t.Errorf("%.60q: got %v, want %s about the quantiles", data, err, c.code)
			}
		}
	}
	for _, encoding := range encodings {
		if _, err := (&messages.Query{Quantiles: []float64{math.NaN()}}).Encode(encoding); err == nil {
			t.Error("a quantile of NaN was encoded")
		}
	}
}

func TestQuantilesOfAResultHaveItsShape(t *testing.T) {
	for quantiles, whole := range map[string]bool{"[[1,2],[3,4]]": true, "[[1,2]]": false, "[[1,2],[3]]": false} {
		text := `{"id":"a","version":"v","mean":[1,3],"variance":[1,1],"latent_variance":[1,1],"quantiles":` + quantiles + "}"
		got, err := messages.DecodeResult([]byte(text))
		if (err == nil) != whole || whole && !reflect.DeepEqual(got.Quantiles, [][]float64{{1, 2}, {3, 4}}) {
			t.Errorf("%s: got %+v, %v", quantiles, got, err)
		}
	}
}
