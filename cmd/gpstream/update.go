package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/table/feed"
)

type updateCmd struct {
	Model  string   `arg:"" help:"A file from gpstream train."`
	Table  []string `arg:"" optional:"" help:"New rows, with the model's inputs and its target; - for standard input. With --refit there need be none."`
	Out    string   `required:"" placeholder:"MODEL" help:"The model file to write; it may be the one that is read."`
	Window *int     `placeholder:"N" help:"Keep only the latest N rows, of the model's and the table's together."`
	Refit  bool     `help:"Train again from the model's rows and the new ones, with its first flags, and keep the better model."`
	cli.TableFlags
}

func (c *updateCmd) Run(ctx context.Context) error {
	window, err := checkWindow(c.Window)
	if err != nil {
		return err
	}
	if len(c.Table) == 0 && !c.Refit {
		return errors.New("name a table of new rows, or add --refit to train again on the model's own")
	}
	if err := checkModelOutput(c.Out, c.Table...); err != nil {
		return err
	}
	began := time.Now()
	m, err := model.Load(c.Model)
	if err != nil {
		return err
	}
	more, err := c.newRows(m.Head)
	if err != nil {
		return err
	}
	if m.Head.Format == 1 && window > 0 {
		cli.Note("the model is from a release that did not keep its rows' order, so the window drops any of those first")
	}
	updated, err := c.update(ctx, m, more, window)
	if err != nil {
		return err
	}
	return saveAndSummarise(updated, c.Out, fmt.Sprintf("with %s, in %.1f s", english.Plural(more.Len(), "new row", ""), time.Since(began).Seconds()))
}

func (c *updateCmd) newRows(h *model.Head) (labelled.Rows, error) {
	if len(c.Table) == 0 {
		return labelled.Rows{}, nil
	}
	r, err := c.Open(c.Table, cli.Note)
	if err != nil {
		return labelled.Rows{}, err
	}
	defer r.Close()
	return feed.NewRows(r, h)
}

func (c *updateCmd) update(ctx context.Context, m *model.Model, more labelled.Rows, window int) (*model.Model, error) {
	var progress cli.Progress
	defer progress.Close()
	runner := train.Runner{Progress: progress.Show}
	if !c.Refit {
		return runner.Update(ctx, m, more, window)
	}
	m, contest, err := runner.Refit(ctx, m, more, window)
	if err == nil {
		cli.Note(describeContest(contest))
	}
	return m, err
}

func describeContest(c train.Contest) string {
	switch rows := english.Plural(c.Rows, "row", ""); {
	case c.Rows == 0:
		return "kept the old fit, since it was trained on every row"
	case c.NewWins():
		return "kept the new fit, which did better than the old on the latest " + rows
	default:
		return "kept the old fit, since a new one did no better on the latest " + rows
	}
}

func checkWindow(window *int) (int, error) {
	switch {
	case window == nil:
		return 0, nil
	case *window < train.SmallestWindow:
		return 0, fmt.Errorf("--window is %d; give the number of rows to keep, at least %d", *window, train.SmallestWindow)
	}
	return *window, nil
}

func checkModelOutput(path string, inputs ...string) error {
	if path == "" || path == "-" {
		return errors.New("--out must name the model file to write")
	}
	return cli.CheckOutput(path, inputs...)
}

func saveAndSummarise(m *model.Model, path, detail string) error {
	if err := m.Save(path); err != nil {
		return err
	}
	summarise(os.Stderr, m.Head)
	fmt.Fprintf(os.Stderr, "Wrote %s, version %s, %s.\n", cli.Printable(path), m.Head.Version, detail)
	return nil
}
