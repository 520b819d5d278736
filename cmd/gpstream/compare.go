package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/eval/compare"
	"github.com/gpstream/gpstream/internal/table"
)

type compareCmd struct {
	JSON bool `help:"Write JSON."`
	modelAndTable
}

func (c *compareCmd) Run(ctx context.Context) error {
	return c.withModel(cli.Note, func(m *model.Model, q *table.Queries) error {
		test, weights, err := readTest(q, cli.Note)
		if err != nil {
			return err
		}
		var progress cli.Progress
		entries, err := compare.Run(ctx, m, test, compare.Options{
			Weights: weights, Memory: int64(c.Memory), Operations: compare.DefaultOperations, Progress: progress.Show,
		})
		progress.Close()
		if err != nil {
			return err
		}
		if c.JSON {
			return json.NewEncoder(os.Stdout).Encode(entries)
		}
		return printComparison(m.Head, entries)
	})
}

func printComparison(h *model.Head, entries []compare.Entry) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	columns := "rows\tRMSE\tNLPD\tCRPS\tSMSE\tMSLL\tcoverage\tseconds\t"
	if h.Classifier != nil {
		columns = "rows\taccuracy\tNLPD\tcalibration\tseconds\t"
	}
	fmt.Fprintf(w, "method\t%snote\n", columns)
	for _, e := range entries {
		figures := strings.Repeat("-\t", strings.Count(columns, "\t"))
		switch q := e.Quality; {
		case q == nil:
		case q.Regression != nil:
			r := q.Regression
			figures = fmt.Sprintf("%d\t%.4g\t%.3f\t%.4g\t%.4f\t%.3f\t%.3f\t%.2f\t", r.Rows, r.RMSE, r.NLPD, r.CRPS, r.SMSE, r.MSLL, r.Coverage, e.Seconds)
		default:
			c := q.Classification
			figures = fmt.Sprintf("%d\t%.4f\t%.3f\t%.4f\t%.2f\t", c.Rows, c.Accuracy, c.NLPD, c.CalibrationError, e.Seconds)
		}
		fmt.Fprintf(w, "%s\t%s%s\n", e.Method, figures, e.Note)
	}
	return w.Flush()
}
