package prediction_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/messages"
)

// oneOfEach has one row in every field, whatever fields there are.
func oneOfEach() *prediction.Prediction {
	p := new(prediction.Prediction)
	for _, field := range reflect.ValueOf(p).Elem().Fields() {
		field.Set(reflect.MakeSlice(field.Type(), 1, 1))
	}
	return p
}

func TestEveryFieldIsAnOutput(t *testing.T) {
	p := oneOfEach()
	prediction.Append(p, oneOfEach())
	for field, value := range reflect.ValueOf(p).Elem().Fields() {
		if field.Name != "Warnings" && value.Len() != 2 {
			t.Errorf("the list of outputs lacks %s", field.Name)
		}
	}
}

func TestResultsCarryEveryNamedOutput(t *testing.T) {
	var result messages.Result
	prediction.Put(&result, oneOfEach())
	carried := 0
	for field, value := range reflect.ValueOf(prediction.Of(&result)).Elem().Fields() {
		if field.Name != "Warnings" {
			carried += value.Len()
		}
	}
	if names := prediction.Names(); carried != len(names) {
		t.Errorf("a result carries %d of the outputs %v", carried, names)
	}
}

func TestAResultThatCannotCarryAFieldIsRefused(t *testing.T) {
	type lacking struct{ Mean []float64 }
	type mistyped struct {
		messages.Result
		Novelty []float32
	}
	for missing, convert := range map[string]func(){
		"Variance []float64": func() { prediction.Of(new(lacking)) },
		"Novelty []float64":  func() { prediction.Put(new(mistyped), oneOfEach()) },
	} {
		t.Run(missing, func(t *testing.T) {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, "needs the field "+missing) {
					t.Errorf("the panic is %s", got)
				}
			}()
			convert()
		})
	}
}

func TestTheGaussianInterval(t *testing.T) {
	p := prediction.Prediction{Mean: []float64{10}, Variance: []float64{4}}
	prediction.SetGaussianQuantiles(&p, prediction.Request{Level: math.Erf(1 / math.Sqrt2), Quantiles: []float64{0.5, 0.975}})
	golden.Near(t, "one sd each way", slices.Concat(p.Lower, p.Upper, p.Quantiles[0]), []float64{8, 12, 10, 10 + 2*1.959963984540054}, 1e-12)
}

func TestTheLabelIsTheFirstOfTheLikeliest(t *testing.T) {
	p := prediction.OfClasses([]string{"a", "b", "c"}, []float64{0.2, 0.4, 0.4, 0.1, 0.2, 0.7})
	if !slices.Equal(p.Label, []string{"b", "c"}) || p.Probability[1][2] != 0.7 {
		t.Errorf("%+v", p)
	}
}
