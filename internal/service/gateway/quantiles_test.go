package gateway

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

func withQuantiles(value string) string { return `,"parameters":{"quantiles":` + value + `}` }

func TestQuantilesInEveryForm(t *testing.T) {
	m, query := pipetest.Regressor(t, 1), pipetest.Query(1, 5)
	s := serving(t, Config{}, m)
	for value, want := range map[string][]float64{
		` [0.9, 0.1]`: {0.9, 0.1}, `"0.1,0.9"`: {0.1, 0.9}, `" [0.1, 0.9]"`: {0.1, 0.9}, `0.5`: {0.5}, `"0.5"`: {0.5},
	} {
		query.Quantiles = want
		result, outputs := s.post(inferPath, matrix(query, withQuantiles(value))).result(t)
		pipetest.Must(t, m.Check(query, result))
		if !strings.HasSuffix(outputs, fmt.Sprintf("; quantiles FP64 [5 %d]", len(want))) {
			t.Errorf("%s: the outputs are %s", value, outputs)
		}
	}
	const only = `,"outputs":[{"name":"quantiles"}]`
	if _, outputs := s.post(inferPath, matrix(query, only+withQuantiles("0.5"))).result(t); outputs != "quantiles FP64 [5 1]" {
		t.Errorf("the requested outputs are %s", outputs)
	}
	s.post(inferPath, matrix(query, only)).refuses(t, http.StatusBadRequest, "needs its probabilities")
}

func TestBadQuantilesAreRefused(t *testing.T) {
	s, query := serving(t, Config{}, pipetest.Classifier(t)), pipetest.Query(1, 2)
	s.post(inferPath, matrix(query, withQuantiles("0.5"))).refuses(t, http.StatusBadRequest, "this model gives classes")
	for _, value := range []string{`0`, `90`, `""`, `[]`, `null`, `true`, `{}`, `"median"`, `"0.1,"`, `[[0.5]]`, `"0.5],\"columns\":[\"a\""`} {
		s.post(inferPath, matrix(query, withQuantiles(value))).refuses(t, http.StatusBadRequest, "quantiles")
	}
	many := func(count int) string { return withQuantiles("[0.5" + strings.Repeat(",0.5", count-1) + "]") }
	s.post(inferPath, matrix(query, many(257))).refuses(t, http.StatusRequestEntityTooLarge, "256")
	s.post(inferPath, matrix(pipetest.Query(1, 8193), many(256))).refuses(t, http.StatusRequestEntityTooLarge, "with 256 quantiles, send at most 8192")
}
