package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"text/tabwriter"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/table"
)

type evalCmd struct {
	JSON bool `help:"Write JSON."`
	cli.RuleFlags
	modelAndTable
}

func (c *evalCmd) Run(ctx context.Context) error {
	return c.withFile(table.QueryOptions{Target: true}, func(m *model.File, q *table.Queries) error {
		each, err := c.predictions(ctx, m, q, c.RuleFlags, score.Request(m.Head))
		if err != nil {
			return err
		}
		tally := score.NewTally(m.Head)
		err = each(func(b *table.Batch, p *engine.Prediction) error {
			tally.AddWeighted(b.Y, b.Weights, &p.Prediction)
			return nil
		})
		if err != nil {
			return err
		}
		quality, err := tally.Result()
		if err != nil {
			return err
		}
		if c.JSON {
			return json.NewEncoder(os.Stdout).Encode(quality)
		}
		return printQuality(quality)
	})
}

func printQuality(q score.Quality) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if r := q.Regression; r != nil {
		fmt.Fprintf(w, "rows\t%d\t\n", r.Rows)
		fmt.Fprintf(w, "RMSE\t%.4g\t%.4f of the training targets' sd\n", r.RMSE, r.RMSEStd)
		fmt.Fprintf(w, "NLPD\t%.4f\t%.4f in those units; lower is better\n", r.NLPD, r.NLPDStd)
		fmt.Fprintf(w, "CRPS\t%.4g\tthe mean error, counting the whole distribution\n", r.CRPS)
		fmt.Fprintf(w, "SMSE\t%.4f\t1 is no better than the mean\n", r.SMSE)
		fmt.Fprintf(w, "MSLL\t%.4f\t0 is no better than the training mean and sd\n", r.MSLL)
		fmt.Fprintf(w, "coverage\t%.4f\tof the 95%% intervals\n", r.Coverage)
		return w.Flush()
	}
	c := q.Classification
	fmt.Fprintf(w, "rows\t%d\naccuracy\t%.4f\nNLPD\t%.4f\ncalibration error\t%.4f\n\n", c.Rows, c.Accuracy, c.NLPD, c.CalibrationError)
	if err := w.Flush(); err != nil {
		return err
	}
	w = tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(w, "true \\ predicted\t")
	for _, class := range c.Classes {
		fmt.Fprintf(w, "%s\t", cli.Printable(class))
	}
	for i, counts := range c.Confusion {
		fmt.Fprintf(w, "\n%s\t", cli.Printable(c.Classes[i]))
		for _, count := range counts {
			fmt.Fprintf(w, "%d\t", count)
		}
	}
	fmt.Fprintln(w)
	return w.Flush()
}
