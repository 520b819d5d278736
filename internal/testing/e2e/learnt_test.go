//go:build unix

package e2e

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func deployInProcess(t *testing.T) *deployment {
	d := deploy(t, 1, registry.Storage{})
	d.StartExpert(expert.Config{})
	d.StartAggregator(aggregator.Config{})
	return d
}

func TestALearntModelAnswersAsInProcess(t *testing.T) {
	t.Parallel()
	m := pipetest.Learnt(t)
	if m.Head.Map.Network == nil || !m.Head.Transformed() {
		t.Fatalf("the model has only %s", m.Head.DescribeMap())
	}
	d := deployInProcess(t)
	d.Serve("m", m)
	query := messages.Query{Rows: m.Head.Schema.Decode(pipetest.Sales(2, 50).X), Quantiles: []float64{0.9, 0.1}}
	for _, rule := range combine.Rules() {
		query.Options.Rule = rule
		result, err := d.Client.Predict(d.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}

	text := []byte("x1,colour,day\n")
	for _, row := range query.Rows {
		if row[0].Kind() != field.KindMissing {
			text = fmt.Append(text, row[0].Float())
		}
		text = fmt.Appendf(text, ",%s,%s\n", row[1], row[2])
	}
	table, file := writeFile(t, "sales.csv", string(text)), save(t, "m.gp", m)
	for _, flags := range [][]string{nil, {"--level", "0.5", "--quantiles", "0.99,0.25"}, {"--above", "-1,20", "--samples", "3", "--observed"}} {
		want := run(t, "gpstream", append([]string{"predict", file, table}, flags...)...)
		got := run(t, "ingest", append([]string{table, "--model", "m", "--batch", "7", "-s", d.url}, flags...)...)
		if got != want || strings.Contains(got, ",,") {
			t.Errorf("%q: ingest wrote\n%s\nand predict\n%s", flags, got, want)
		}
	}
}

func TestABaseThroughThePipeline(t *testing.T) {
	t.Parallel()
	d, based := deployInProcess(t), pipetest.Based(t)
	sales := based.Head.Schema.Decode(pipetest.Sales(2, 50).X)
	sales[0][1] = field.Text("a new colour")
	for m, rows := range map[*pipetest.Model][][]field.Value{based: sales, pipetest.Uneven(t): pipetest.Query(1, 50).Rows} {
		d.Serve("m", m)
		query := messages.Query{Rows: rows, Quantiles: []float64{0.9, 0.1}}
		for _, rule := range combine.Rules() {
			query.Options.Rule = rule
			result, err := d.Client.Predict(d.Ctx, "m", query)
			pipetest.Must(t, err)
			pipetest.Must(t, m.Check(query, result))
		}
	}
}

func TestKnownInputsThroughThePipeline(t *testing.T) {
	t.Parallel()
	data := pipetest.Data(1, 200)
	m, d := pipetest.Doubled(t), deployInProcess(t)
	d.Serve("m", m)
	query := messages.Query{Rows: m.Head.Schema.Decode(slices.Concat(data.X[:2*20], pipetest.Data(2, 20).X))}
	for _, rule := range combine.Rules() {
		query.Options.Rule = rule
		result, err := d.Client.Predict(d.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
		golden.Near(t, string(rule)+", at rows that were written twice", result.Mean[:20], data.Y[:20], 1e-6)
	}
}

func TestIngestsIntervalsFollowTheVersion(t *testing.T) {
	t.Parallel()
	gaussian, finished := pipetest.Unfinished(t), pipetest.Regressor(t, 2)
	if gaussian.Head.Finish != nil || finished.Head.Finish == nil {
		t.Fatal("the test needs one model with a finish and one without")
	}
	d := deployInProcess(t)
	d.Serve("m", gaussian)
	// The flags spare the reader from waiting for more rows to guess by.
	flags := []string{"--quantiles", "0.1,0.7", "--separator", ",", "--header", "yes", "--decimal", "point"}
	const header, rows = "x1,x2\n", 2000
	batch := strings.Repeat("0.25,0.5\n", rows)
	ingest := command(t, "ingest", append([]string{"-", "--model", "m", "--batch", "500", "-s", d.url}, flags...)...)
	in, err := ingest.StdinPipe()
	pipetest.Must(t, err)
	out, err := ingest.StdoutPipe()
	pipetest.Must(t, err)
	pipetest.Must(t, ingest.Start())
	lines := bufio.NewScanner(out)

	var want, got []string
	for i, m := range []*pipetest.Model{gaussian, finished} {
		d.Serve("m", m)
		predicted := run(t, "gpstream", append([]string{"predict", save(t, "m.gp", m), writeFile(t, "t.csv", header+"0.25,0.5\n")}, flags...)...)
		want = append(want, strings.Fields(predicted)...)
		_, err := io.WriteString(in, header[:(1-i)*len(header)]+batch)
		pipetest.Must(t, err)
		for i == 0 && len(got) < 2 && lines.Scan() {
			got = append(got, lines.Text())
		}
	}
	pipetest.Must(t, in.Close())
	for lines.Scan() {
		got = append(got, lines.Text())
	}
	pipetest.Must(t, ingest.Wait())
	if len(got) != 1+2*rows {
		t.Fatalf("ingest wrote %d lines for %d rows", len(got), 2*rows)
	}
	// Batches in flight at the change may get either version.
	if got[1] != want[1] || got[2*rows] != want[3] || slices.ContainsFunc(got[1:], func(line string) bool { return line != want[1] && line != want[3] }) {
		t.Errorf("ingest wrote %q, and predict %q", slices.Compact(got), want)
	}
}

func TestUnknownInputsAndFarRowsThroughThePipeline(t *testing.T) {
	t.Parallel()
	m := pipetest.Learnt(t)
	d := deployInProcess(t)
	d.Serve("m", m)
	day := field.Text("2022-06-01")
	query := messages.Query{With: []string{"novelty"}, Rows: [][]field.Value{
		{field.Number(0.5), field.Text("red"), day},
		{field.Number(0.5), field.Text("blue"), day}, // a level that training never saw
		{field.Number(0.5), field.Text("red"), {}},   // a gap in a column that had none
		{field.Number(50), field.Text("red"), day},
	}}
	for _, rule := range combine.Rules() {
		query.Options.Rule = rule
		result, err := d.Client.Predict(d.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
		if rule != combine.Local {
			continue
		}
		// At that price, the colour and the season each give the true function a variance of over 20.
		if v := result.Variance; min(v[1], v[2]) < max(v[0], 20) {
			t.Errorf("variances %.3g: the second and third should be wider by what is not known", v)
		}
		if n := result.Novelty; n[0] > 0.2 || n[3] < 0.9 || result.FarRows != 1 || !strings.Contains(strings.Join(result.Warnings, "\n"), "far from") {
			t.Errorf("novelty %.2f, %d far rows, warnings %q; only the last row is far", n, result.FarRows, result.Warnings)
		}
	}

	table := writeFile(t, "odd.csv", "x1,colour,day\n0.5,red,2022-06-01\n0.5,blue,2022-06-01\n0.5,red,\n50,red,2022-06-01\n")
	want := run(t, "gpstream", "predict", save(t, "m.gp", m), table, "--with", "novelty")
	if got := run(t, "ingest", table, "--model", "m", "--batch", "3", "--with", "novelty", "-s", d.url); got != want {
		t.Errorf("ingest wrote\n%s\nand predict\n%s", got, want)
	}
}
