package main

import (
	"context"
	"io"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/table"
)

type predictCmd struct {
	Out  string   `placeholder:"FILE" help:"Write the CSV here (default: standard output)."`
	Keep []string `placeholder:"COL" help:"Columns to copy to the output, by name or position."`
	cli.OutputFlags
	cli.RuleFlags
	modelAndTable
}

func (c *predictCmd) Run(ctx context.Context) error {
	request, err := c.Request()
	if err != nil {
		return err
	}
	if err := cli.CheckOutput(c.Out, append(c.Table, c.Model)...); err != nil {
		return err
	}
	return c.withFile(table.QueryOptions{Keep: c.Keep}, func(m *model.File, q *table.Queries) error {
		each, err := c.predictions(ctx, m, q, c.RuleFlags, request)
		if err != nil {
			return err
		}
		return cli.WriteOutput(c.Out, func(out io.Writer) error {
			w, err := table.NewWriter(out, q, request)
			if err != nil {
				return err
			}
			if err := each(func(b *table.Batch, p *engine.Prediction) error {
				if err := w.Write(b, &p.Prediction); err != nil {
					return err
				}
				return w.Flush()
			}); err != nil {
				return err
			}
			return w.Flush()
		})
	})
}
