package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/support/atomicfile"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/combine"
)

// read returns one split of a benchmark table.
func (f folders) read(name, split, task string) (train.Data, error) {
	if err := need(f.table(name, split)); err != nil {
		return train.Data{}, err
	}
	r, err := table.Open(f.table(name, split), table.Options{})
	if err != nil {
		return train.Data{}, err
	}
	defer r.Close()
	t, err := table.ReadTraining(r, table.TrainingOptions{Target: "y", Task: task})
	if err != nil {
		return train.Data{}, err
	}
	return train.Data{Schema: t.Schema, X: t.X, Y: t.Y}, nil
}

// trained is a model with the table to score it on.
type trained struct {
	*model.Model
	test train.Data
}

func (f folders) train(ctx context.Context, name string, o train.Options) (trained, error) {
	task := "regression"
	if name == "mnist" {
		task = "classification"
	}
	data, dataErr := f.read(name, "train", task)
	test, testErr := f.read(name, "test", task)
	if dataErr != nil || testErr != nil {
		return trained{}, cmp.Or(dataErr, testErr)
	}
	m, err := train.Train(ctx, data, o)
	return trained{m, test}, err
}

func (t trained) score(ctx context.Context, rule combine.Options) (score.Quality, error) {
	p, err := engine.NewPredictor(t.Model, engine.DefaultMemory).Predict(ctx, t.test.X, rule)
	if err != nil {
		return score.Quality{}, err
	}
	return score.Of(t.Head, t.test.Y, &p.Prediction)
}

// writeCSV writes a table of numbers with so many rows, repeating those of the data if need be.
func writeCSV(path string, d train.Data, rows int) error {
	return atomicfile.Write(path, func(out io.Writer) error {
		w, width := bufio.NewWriter(out), d.Schema.Width()
		_, _ = w.WriteString(strings.Join(d.Schema.Names(), ",") + ",y\n") // Flush reports any error
		var line []byte
		for i := range rows {
			line = line[:0]
			for _, v := range d.X[i%len(d.Y)*width:][:width] {
				line = append(strconv.AppendFloat(line, v, 'g', 7, 64), ',')
			}
			_, _ = w.Write(append(strconv.AppendFloat(line, d.Y[i%len(d.Y)], 'g', 7, 64), '\n'))
		}
		return w.Flush()
	})
}

var errMissed = errors.New("a figure was missed; see the rows marked MISSED")

// verdicts remembers whether any figure was missed.
type verdicts struct{ err error }

func (v *verdicts) mark(reached bool) string {
	if reached {
		return "ok"
	}
	v.err = errMissed
	return "MISSED"
}
