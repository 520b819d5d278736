package table

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// written returns the output for a table of one batch.
func written(t *testing.T, s *schema.Schema, content string, keep []string, p prediction.Prediction) (string, error) {
	t.Helper()
	r, err := (&piped{content: content}).open()
	must(t, err)
	q, err := NewQueries(r, s, QueryOptions{Keep: keep})
	must(t, err)
	var out strings.Builder
	w, err := NewWriter(&out, q, prediction.Request{Level: 0.95})
	must(t, err)
	p.Lower, p.Upper = p.Mean, p.Variance
	if batch, err := q.Next(100); !errors.Is(err, io.EOF) {
		must(t, err)
		if err := w.Write(batch, &p); err != nil {
			return "", err
		}
	}
	must(t, w.Flush())
	return out.String(), nil
}

func TestWriter(t *testing.T) {
	regression := schema.Numbered(1)
	classifier := schema.Numbered(1)
	classifier.Target = schema.Column{Name: "y", Kind: schema.Categorical, Levels: []string{"-1", "=1+1"}}
	for name, c := range map[string]struct {
		schema      *schema.Schema
		content     string
		keep        []string
		predictions prediction.Prediction
		want        string
	}{
		"no rows": {&regression, "x1\n", nil, prediction.Prediction{}, "mean,sd,latent_sd,lower,upper\n"},
		"regression": {
			&regression, "mean,x1\n007,1\nb,\nc,3\n", []string{"mean"},
			prediction.Prediction{Mean: []float64{1e6, 1.0 / 3}, Variance: []float64{4, 0}, LatentVariance: []float64{1, 1e-20}},
			"input_mean,mean,sd,latent_sd,lower,upper\n007,1000000,2,1,1000000,4\nb,,,,,\n" +
				"c,0.3333333333333333,0,1e-10,0.3333333333333333,0\n",
		},
		"classes": {
			&classifier, "x1\n1\nNA\n3\n", nil, prediction.OfClasses(classifier.Classes(), []float64{0.75, 0.25, 0.1, 0.9}),
			"label,p_-1,p_=1+1\n-1,0.75,0.25\n,,\n'=1+1,0.1,0.9\n",
		},
	} {
		got, err := written(t, c.schema, c.content, c.keep, c.predictions)
		must(t, err)
		wantEqual(t, name, []string{got}, []string{c.want})
	}

	_, err := written(t, &regression, "x1\n1\n", nil, prediction.Prediction{})
	wantError(t, err, "mean has 0 rows, not 1")
	_, err = written(t, &regression, "x1\n1\n", nil, prediction.Prediction{Mean: []float64{0}, Variance: []float64{-1}, LatentVariance: []float64{1}})
	wantError(t, err, "row 1 is not finite")
}

func TestTextStaysTextInSpreadsheets(t *testing.T) {
	for text, want := range map[string]string{
		"=SUM(A1)": "'=SUM(A1)", "@x": "'@x", "+cmd|a": "'+cmd|a", "-1+2": "'-1+2", "=": "'=", "a;=1": `"a;=1"`,
		"-1.5": "-1.5", "+3": "+3", "-1,5": `"-1,5"`, "-": "-", "<script>": "<script>", "a\n\"b\"": "\"a\n\"\"b\"\"\"",
	} {
		wantEqual(t, text, []string{string(appendText(nil, text))}, []string{want})
	}
}
