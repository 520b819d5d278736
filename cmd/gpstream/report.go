package main

import (
	"context"
	"path/filepath"
	"strings"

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
	// Reports get passed on, so they name the files but not their folders.
	var notes []string
	note := func(text string) {
		cli.Note(text)
		for _, path := range c.Table {
			text = strings.ReplaceAll(text, path, filepath.Base(path))
		}
		notes = append(notes, text)
	}
	return c.withModel(note, func(m *model.Model, q *table.Queries) error {
		test, weights, err := readTest(q, cli.Note)
		if err != nil {
			return err
		}
		page, err := c.build(ctx, m, test, weights, notes)
		if err != nil {
			return err
		}
		return cli.WriteOutput(c.Out, page.Write)
	})
}

func (c *reportCmd) build(ctx context.Context, m *model.Model, test model.Rows, weights []float64, notes []string) (*report.Page, error) {
	var progress cli.Progress
	defer progress.Close()
	o := report.Options{
		ModelName: filepath.Base(c.Model), TableName: filepath.Base(c.Table[0]), Weights: weights, Notes: notes,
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
