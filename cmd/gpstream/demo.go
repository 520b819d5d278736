package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/service/embedded"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/messages"
)

type demoCmd struct {
	Table  []string `arg:"" optional:"" help:"Your own table, of which a fifth becomes the queries (default: a generated one)."`
	Target string   `placeholder:"COL" help:"The column of your table to predict, by name or position from 1."`
	columnFlags
	cli.TableFlags
}

const demoModel = "demo"

func (c *demoCmd) Run(ctx context.Context) error {
	data, test, err := c.tables()
	if err != nil {
		return err
	}
	var options recipe.Options
	if len(c.Table) == 0 {
		// Searching for the best map and cells would take many times as long as the rest of the demo.
		options = recipe.Options{Map: recipe.NoMap, CellSize: 256}
	}
	began := time.Now()
	m, err := trainShowingProgress(ctx, train.Runner{}, data, options)
	if err != nil {
		return err
	}
	fmt.Printf("Trained in %.1f s.\n\n", time.Since(began).Seconds())
	summarise(os.Stdout, m.Head)

	pipeline, err := embedded.Start(ctx, embedded.Config{Models: map[string]*model.Model{demoModel: m}, Log: cli.Warnings()})
	if err != nil {
		return err
	}
	defer pipeline.Close()
	conn, err := pipeline.Connect(natsconn.Client)
	if err != nil {
		return err
	}
	fmt.Printf("\nStarted a broker on %s, an expert and an aggregator.\n", pipeline.URL())
	if err := streamAndScore(ctx, client.New(conn), m.Head, test); err != nil {
		return err
	}
	if err := showLearning(ctx, data, test, options); err != nil {
		return err
	}
	fmt.Println("\nNext: gpstream train TABLE --target COL --out my.gpm, then gpstream serve my.gpm")
	return nil
}

// tables returns the rows to train on, and other rows to ask about.
func (c *demoCmd) tables() (data, test train.Data, err error) {
	switch {
	case (len(c.Table) == 0) != (c.Target == ""):
		return data, test, errors.New("give both a table and --target, or neither")
	case len(c.Table) == 0:
		const rows, joints = 20_000, 6
		fmt.Printf("Generated %d readings of a robot arm's reach, given its %d joints. The noise grows with the reach.\n", rows, joints)
		return synthetic.Arm(rows, joints, 1), synthetic.Arm(50_000, joints, 2), nil
	}
	if data, err = c.read(c.TableFlags, c.Table, c.Target); err != nil {
		return data, test, err
	}
	const share = 5
	if len(data.Y) < share {
		return data, test, fmt.Errorf("the demo needs at least %d rows, to keep some for queries; use gpstream train", share)
	}
	order, asked := rand.New(rand.NewPCG(0, 0)).Perm(len(data.Y)), min(len(data.Y)/share, mostTestRows)
	return rowsAt(data, order[asked:]), rowsAt(data, order[:asked]), nil
}

// rowsAt copies the inputs, targets and weights of the rows at the given places.
func rowsAt(all train.Data, places []int) train.Data {
	some, width := train.Data{Schema: all.Schema}, all.Schema.Width()
	for _, i := range places {
		some.X, some.Y = append(some.X, all.X[i*width:][:width]...), append(some.Y, all.Y[i])
		if all.Weights != nil {
			some.Weights = append(some.Weights, all.Weights[i])
		}
	}
	return some
}

// streamAndScore sends the rows through the durable queue, and prints how well
// and how fast they were answered.
func streamAndScore(ctx context.Context, c *client.Client, h *model.Head, test train.Data) error {
	const batchRows = 1000
	var ends []float64 // of the 95% interval
	if h.Classifier == nil {
		ends = []float64{0.025, 0.975}
	}
	var queries []messages.Query
	for x := range slices.Chunk(test.X, batchRows*h.Schema.Width()) {
		queries = append(queries, messages.Query{Rows: h.Schema.Decode(x), Quantiles: ends})
	}
	var progress cli.Progress
	defer progress.Close()
	var all prediction.Prediction
	began := time.Now()
	for result, err := range c.Stream(ctx, demoModel, slices.Values(queries)) {
		if err != nil {
			return err
		}
		prediction.Append(&all, prediction.Of(result))
		progress.Show("streaming rows", prediction.Rows(&all), len(test.Y))
	}
	seconds := time.Since(began).Seconds()
	progress.Close()
	for _, interval := range all.Quantiles {
		all.Lower, all.Upper = append(all.Lower, interval[0]), append(all.Upper, interval[1])
	}
	all.Quantiles = nil // they are not those that scoring asks for
	quality, err := score.OfWeighted(h, test.Y, test.Weights, &all)
	if err != nil {
		return err
	}

	fmt.Printf("Streamed %d new rows through %s in %.2f s. The first three:\n\n", len(test.Y), messages.QuerySubject(demoModel), seconds)
	for i, y := range test.Y[:min(3, len(test.Y))] {
		if classes := h.Schema.Classes(); classes != nil {
			fmt.Printf("  %q with probability %.3f; it was %q\n", all.Label[i], slices.Max(all.Probability[i]), classes[int(y)])
		} else {
			fmt.Printf("  %.6g, with sd %.2g; it was %.6g\n", all.Mean[i], math.Sqrt(all.Variance[i]), y)
		}
	}
	if q := quality.Classification; q != nil {
		fmt.Printf("\nAccuracy   %.3f, NLPD %.3f\nConfidence within %.3f of the accuracy, on average\n", q.Accuracy, q.NLPD, q.CalibrationError)
	} else {
		r := quality.Regression
		fmt.Printf("\nAccuracy   RMSE %.4g, which is %.3f of the target's sd\nCoverage   %.1f%% within their 95%% interval\n", r.RMSE, r.RMSEStd, 100*r.Coverage)
	}
	fmt.Printf("Throughput %.0f rows a second\n", float64(len(test.Y))/seconds)
	return nil
}
