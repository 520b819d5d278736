package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/service/embedded"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/messages"
)

// showLearning serves a model of a few of the rows, sends it the rest, and prints its error on the test rows as they arrive.
func showLearning(ctx context.Context, data, test train.Data, options recipe.Options) error {
	const fewest, growth, steps, mostAsked = 30, 3, 4, 2000
	random := rand.New(rand.NewPCG(1, 0))
	order := random.Perm(len(data.Y))
	test = rowsAt(test, random.Perm(min(len(test.Y), mostAsked)))
	sizes := []int{len(order)}
	for len(sizes) <= steps && sizes[0]/growth >= fewest {
		sizes = slices.Insert(sizes, 0, sizes[0]/growth)
	}
	first := rowsAt(data, order[:sizes[0]])
	if len(sizes) == 1 || slices.Min(first.Y) == slices.Max(first.Y) {
		return nil
	}
	m, err := trainShowingProgress(ctx, train.Runner{}, first, options)
	if err != nil {
		return err
	}
	pipeline, err := embedded.Start(ctx, embedded.Config{Models: map[string]*model.Model{demoModel: m}, Terms: trainer.Terms{Learn: true}, Log: cli.Warnings()})
	if err != nil {
		return err
	}
	defer pipeline.Close()
	conn, err := pipeline.Connect(natsconn.Client)
	if err != nil {
		return err
	}
	fmt.Printf("\nA model can also learn as it serves. This one starts with %d of the rows, and is sent the rest on %s:\n\n", sizes[0], messages.LearnSubject(demoModel))
	c, query := client.New(conn), messages.Query{Rows: data.Schema.Decode(test.X)}
	for i, size := range sizes {
		if i > 0 {
			if query.MinRevision, err = teach(ctx, c, m.Head, rowsAt(data, order[sizes[i-1]:size])); err != nil {
				return err
			}
		}
		result, err := c.Predict(ctx, demoModel, query)
		if err != nil {
			return err
		}
		quality, err := score.OfWeighted(m.Head, test.Y, test.Weights, prediction.Of(result))
		switch {
		case err != nil:
			return err
		case quality.Classification != nil:
			fmt.Printf("  %7d rows: accuracy %.3f\n", size, quality.Classification.Accuracy)
		default:
			fmt.Printf("  %7d rows: RMSE %.4g\n", size, quality.Regression.RMSE)
		}
	}
	return nil
}

// teach returns the revision that has the rows.
func teach(ctx context.Context, c *client.Client, h *model.Head, rows train.Data) (revision uint64, err error) {
	examples := messages.Examples{Rows: h.Schema.Decode(rows.X), Targets: (&table.Batch{Y: rows.Y}).Targets(&h.Schema), Weights: rows.Weights}
	for result, err := range c.LearnStream(ctx, demoModel, slices.Values([]messages.Examples{examples})) {
		if err != nil {
			return 0, err
		}
		revision = *result.Revision
	}
	return revision, nil
}
