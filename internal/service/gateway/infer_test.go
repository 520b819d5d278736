package gateway

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestRegressionEqualsPredictionInProcess(t *testing.T) {
	m := pipetest.Regressor(t, 1)
	s, query := serving(t, Config{}, m), pipetest.Query(1, 20)
	query.ID = "any text: ü/1"
	for _, path := range []string{inferPath, "/v2/models/m/versions/" + m.Head.Version + "/infer"} {
		result, outputs := s.post(path, matrix(query, "")).result(t)
		pipetest.Must(t, m.Check(query, result))
		if outputs != "mean FP64 [20]; variance FP64 [20]; latent_variance FP64 [20]" {
			t.Errorf("the outputs are %s", outputs)
		}
	}
	for _, rule := range combine.Rules() {
		query.Options = combine.Options{Rule: rule}
		result, _ := s.post(inferPath, matrix(query, fmt.Sprintf(`,"parameters":{"rule":%q}`, rule))).result(t)
		pipetest.Must(t, m.Check(query, result))
		if (result.Epoch != nil) != (rule == combine.DGEA) {
			t.Errorf("rule %s has epoch %v", rule, result.Epoch)
		}
	}

	_, outputs := s.post(inferPath, matrix(query, `,"outputs":[{"name":"variance"},{"name":"mean"}]`)).result(t)
	if outputs != "variance FP64 [20]; mean FP64 [20]" {
		t.Errorf("the requested outputs are %s", outputs)
	}

	query = pipetest.Query(2, messages.MaxRows+1) // more than one message holds
	result, _ := s.post(inferPath, matrix(query, "")).result(t)
	pipetest.Must(t, m.Check(query, result))
}

func TestNamedColumnsEqualPredictionInProcess(t *testing.T) {
	m := pipetest.Mixed(t)
	result, _ := serving(t, Config{}, m).post(inferPath, inputs(
		tensor("colour", "BYTES", "[3]", `["green","red","mauve"]`),
		tensor("unused", "BOOL", "[3]", `[true,false,null]`),
		tensor("x1", "FP64", "[3,1]", `[[0.1],[0.5],[0.9]]`),
	)).result(t)
	pipetest.Must(t, m.Check(messages.Query{Rows: [][]field.Value{
		row(field.Number(0.1), field.Text("green")),
		row(field.Number(0.5), field.Text("red")),
		row(field.Number(0.9), field.Text("mauve")),
	}}, result))
	if len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "mauve") {
		t.Errorf("the warnings are %q", result.Warnings)
	}
}

func TestClassesEqualPredictionInProcess(t *testing.T) {
	m, query := pipetest.Classifier(t), pipetest.Query(3, 1200)
	s := serving(t, Config{}, m)
	result, outputs := s.post(inferPath, matrix(query, "")).result(t)
	pipetest.Must(t, m.Check(query, result))
	if outputs != "label BYTES [1200]; probability FP64 [1200 3]; classes BYTES [3]" || !slices.Equal(result.Classes, m.Head.Schema.Classes()) {
		t.Fatalf("the outputs are %s, with classes %q", outputs, result.Classes)
	}
	for i, p := range result.Probability {
		if likeliest := result.Classes[slices.Index(p, slices.Max(p))]; result.Label[i] != likeliest {
			t.Fatalf("row %d has label %q, and %q is likeliest", i+1, result.Label[i], likeliest)
		}
	}

	r := s.post(inferPath, matrix(query, `,"outputs":[{"name":"classes","parameters":{"binary_data":true}}]`))
	if _, tail := r.split(t); tail != "\x05\x00\x00\x00<low>\x0a\x00\x00\x00mid, \"ish\"\x04\x00\x00\x00hög" {
		t.Errorf("in binary the classes are %q", tail)
	}
}

func (r reply) split(t *testing.T) (text, tail string) {
	t.Helper()
	n, err := strconv.Atoi(r.header.Get("Inference-Header-Content-Length"))
	if err != nil || !json.Valid(r.body[:n]) || r.header.Get("Content-Type") != "application/octet-stream" {
		t.Fatalf("got %d %v %q", r.status, r.header, r.body)
	}
	return string(r.body[:n]), string(r.body[n:])
}

// The requests are laid out as Triton's and KServe's Python clients write them.
func TestBinaryTensors(t *testing.T) {
	s := serving(t, Config{}, pipetest.Regressor(t, 1))
	want, _ := s.post(inferPath, inputs(tensor("rows", "FP64", "[2,2]", "[0.1,0.2,0.3,0.4]"))).result(t)
	post := func(fields string) reply {
		text := `{"inputs":[` + binaryTensor("INPUT0", "FP64", "[2,2]", 32) + `],` + fields + `}`
		return s.post(inferPath, text+doubles(0.1, 0.2, 0.3, 0.4), "Inference-Header-Content-Length", strconv.Itoa(len(text)))
	}

	text, tail := post(`"parameters":{"binary_data_output":true}`).split(t)
	if tail != doubles(slices.Concat(want.Mean, want.Variance, want.LatentVariance)...) ||
		strings.Count(text, `"parameters":{"binary_data_size":16}`) != 3 || strings.Contains(text, `"data"`) {
		t.Errorf("with every output in binary, got %s and %x", text, tail)
	}

	text, tail = post(`"parameters":{"binary_data_output":true},"outputs":[{"name":"mean","parameters":{"binary_data":false}},{"name":"variance"}]`).split(t)
	if tail != doubles(want.Variance...) || strings.Count(text, `"data"`) != 1 {
		t.Errorf("with one output in binary, got %s and %x", text, tail)
	}

	if got, _ := post(`"id":"1","model_name":"m"`).result(t); !slices.Equal(got.Mean, want.Mean) {
		t.Errorf("with no output in binary, got %v, want %v", got.Mean, want.Mean)
	}
}

func TestWhatOnlyTheModelCanRefuse(t *testing.T) {
	s := serving(t, Config{}, pipetest.Regressor(t, 1))
	for body, cause := range map[string]string{
		inputs(tensor("rows", "FP64", "[1,3]", "[1,2,3]")):           "row 1 has 3 values; model m takes 2",
		inputs(tensor("rows", "FP64", "[2,2]", "[1,2,null,4]")):      `row 2, column "x1": the value is missing`,
		inputs(tensor("rows", "BYTES", "[1,2]", `["1","2"]`)):        "want a number",
		inputs(tensor("x1", "FP64", "[2]", "[1,2]")):                 `column "x2" is missing`,
		`{"inputs":[` + oneRow + `],"parameters":{"rule":"best"}}`:   `"best"`,
		`{"inputs":[` + oneRow + `],"outputs":[{"name":"classes"}]}`: `model m has no output "classes"`,
	} {
		s.post(inferPath, body).refuses(t, http.StatusBadRequest, cause)
	}
}

func TestADeadlineGivesADegradedAnswer(t *testing.T) {
	s := newSite(t, Config{})
	s.StartAggregator(aggregator.Config{})
	s.StartExpert(expert.Config{Shards: []int{0, 2, 3, 5}})
	s.Publish("m", pipetest.Regressor(t, 1))
	s.Eventually(func() error {
		r := s.post(inferPath, `{"inputs":[`+oneRow+`],"parameters":{"rule":"gpoe","deadline_ms":300}}`)
		if !strings.Contains(string(r.body), `"parameters":{"rule":"gpoe","degraded":true,"missing_shards":"1,4"}`) {
			return fmt.Errorf("got %d %s", r.status, r.body)
		}
		return nil
	})
}
