package main

import (
	"context"
	"path/filepath"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/eval/report"
	"github.com/gpstream/gpstream/internal/table"
)

type reportCmd struct {
	Out string `required:"" placeholder:"FILE.html" help:"The page to write; - for standard output."`
	modelAndTable
}

func (c *reportCmd) Run(ctx context.Context) error {
	if err := cli.CheckOutput(c.Out, append(c.Table, c.Model)...); err != nil {
		return err
	}
	return c.withModel(func(m *model.Model, q *table.Queries) error {
		test, weights, err := readTest(q, cli.Note)
		if err != nil {
			return err
		}
		page, err := c.build(ctx, m, test, weights)
		if err != nil {
			return err
		}
		return cli.WriteOutput(c.Out, page.Write)
	})
}

func (c *reportCmd) build(ctx context.Context, m *model.Model, test model.Rows, weights []float64) (*report.Page, error) {
	var progress cli.Progress
	defer progress.Close()
	// Reports get passed on, so they name the files but not their folders.
	o := report.Options{
		ModelName: filepath.Base(c.Model), TableName: filepath.Base(c.Table[0]), Weights: weights,
		Memory: int64(c.Memory), Operations: report.DefaultOperations, Progress: progress.Show,
	}
	if c.Table[0] == "-" {
		o.TableName = "standard input"
	}
	if len(c.Table) > 1 {
		o.TableName += " and others"
	}
	return report.Build(ctx, m, test, o)
}
