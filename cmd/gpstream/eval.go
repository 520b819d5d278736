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
	"github.com/gpstream/gpstream/internal/eval/groups"
	"github.com/gpstream/gpstream/internal/table"
)

type evalCmd struct {
	JSON bool   `help:"Write JSON."`
	By   string `placeholder:"COL" help:"Also score each level of this column, or each fifth of a number."`
	cli.RuleFlags
	modelAndTable
}

func (c *evalCmd) Run(ctx context.Context) error {
	o := table.QueryOptions{Target: true}
	if c.By != "" {
		o.Keep, o.KeepFlag = []string{c.By}, "--by"
	}
	return c.withFile(o, func(m *model.File, q *table.Queries) error {
		each, err := c.predictions(ctx, m, q, c.RuleFlags, score.Request(m.Head))
		if err != nil {
			return err
		}
		tally, outcomes, keys := score.NewTally(m.Head), score.Outcomes{Head: m.Head}, []groups.Key(nil)
		err = each(func(b *table.Batch, p *engine.Prediction) error {
			tally.AddWeighted(b.Y, b.Weights, &p.Prediction)
			if c.By != "" {
				outcomes.Add(b.Y, b.Weights, &p.Prediction)
				keys = append(keys, groupKeys(m.Head, q, b)...)
			}
			return nil
		})
		if err != nil {
			return err
		}
		quality, err := tally.Result()
		if err != nil {
			return err
		}
		byGroup, err := scoreGroups(&outcomes, keys)
		switch {
		case err != nil:
			return err
		case c.JSON:
			return writeQuality(quality, byGroup)
		}
		if err := printQuality(quality); err != nil || byGroup == nil {
			return err
		}
		return printGroups(os.Stdout, c.By, byGroup)
	})
}

func writeQuality(q score.Quality, byGroup []groupScores) error {
	if q.Regression != nil {
		return json.NewEncoder(os.Stdout).Encode(struct {
			*score.Regression
			By []groupScores `json:"by,omitempty"`
		}{q.Regression, byGroup})
	}
	return json.NewEncoder(os.Stdout).Encode(struct {
		*score.Classification
		By []groupScores `json:"by,omitempty"`
	}{q.Classification, byGroup})
}

func printQuality(q score.Quality) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if r := q.Regression; r != nil {
		fmt.Fprintf(w, "rows\t%d\t\n", r.Rows)
		fmt.Fprintf(w, "RMSE\t%.4g\t%.4f of the training targets' sd\n", r.RMSE, r.RMSEStd)
		fmt.Fprintf(w, "MAE\t%.4g\tthe mean absolute error\n", r.MAE)
		fmt.Fprintf(w, "R²\t%.4f\tthe share of the variance that is explained\n", r.R2)
		fmt.Fprintf(w, "NLPD\t%.4f\t%.4f in those units; lower is better\n", r.NLPD, r.NLPDStd)
		fmt.Fprintf(w, "CRPS\t%.4g\tthe mean error, counting the whole distribution\n", r.CRPS)
		fmt.Fprintf(w, "SMSE\t%.4f\t1 is no better than the mean\n", r.SMSE)
		fmt.Fprintf(w, "MSLL\t%.4f\t0 is no better than the training mean and sd\n", r.MSLL)
		fmt.Fprintf(w, "coverage\t%.4f\tof the 95%% intervals\n", r.Coverage)
		return w.Flush()
	}
	c := q.Classification
	fmt.Fprintf(w, "rows\t%d\naccuracy\t%.4f\nNLPD\t%.4f\ncalibration error\t%.4f\n", c.Rows, c.Accuracy, c.NLPD, c.CalibrationError)
	if c.AUC != nil {
		fmt.Fprintf(w, "AUC\t%.4f\n", *c.AUC)
	}
	fmt.Fprintln(w)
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
