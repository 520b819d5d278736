package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/support/atomicfile"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/combine"
)

func (f folders) open(name, split string) (*table.Reader, error) {
	if err := need(f.table(name, split)); err != nil {
		return nil, err
	}
	return table.Open(f.table(name, split), table.Options{})
}

// lastColumn returns the last name in the header of a CSV file.
func lastColumn(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		if text, err = gzip.NewReader(file); err != nil {
			return "", err
		}
	}
	header, err := csv.NewReader(text).Read()
	if err != nil {
		return "", err
	}
	return header[len(header)-1], nil
}

// readTraining returns one split of a benchmark table, with a schema of its own.
func (f folders) readTraining(name, split, target string) (train.Data, error) {
	r, err := f.open(name, split)
	if err != nil {
		return train.Data{}, err
	}
	defer r.Close()
	o := table.TrainingOptions{Target: target}
	if name == "mnist" { // whose labels are digits
		o.Task = "classification"
	}
	t, err := table.ReadTraining(r, o)
	if err != nil {
		return train.Data{}, err
	}
	return train.Data{Schema: t.Schema, X: t.X, Y: t.Y}, nil
}

// readTest returns a table's test rows, coded for a model.
func (f folders) readTest(name string, h *model.Head) (test model.Rows, err error) {
	r, err := f.open(name, "test")
	if err != nil {
		return test, err
	}
	defer r.Close()
	q, err := table.NewQueries(r, &h.Schema, table.QueryOptions{Target: true})
	for err == nil {
		var batch *table.Batch
		if batch, err = q.Next(1 << 14); err == nil {
			test.X, test.Y = append(test.X, batch.X...), append(test.Y, batch.Y...)
		}
	}
	if errors.Is(err, io.EOF) {
		return test, nil
	}
	return test, err
}

// trained is a model with the rows to score it on.
type trained struct {
	*model.Model
	test model.Rows
}

func (f folders) train(ctx context.Context, name, target string, o recipe.Options) (t trained, err error) {
	data, err := f.readTraining(name, "train", target)
	if err != nil {
		return t, err
	}
	return f.trainOn(ctx, data, name, o)
}

func (f folders) trainOn(ctx context.Context, data train.Data, name string, o recipe.Options) (t trained, err error) {
	if t.Model, err = train.Train(ctx, data, o); err != nil {
		return t, err
	}
	t.test, err = f.readTest(name, t.Head)
	return t, err
}

func (t trained) predict(ctx context.Context, rule combine.Options, request prediction.Request) (*prediction.Prediction, error) {
	p, err := engine.NewPredictor(t.Model, engine.DefaultMemory).PredictWith(ctx, t.test.X, rule, request)
	if err != nil {
		return nil, err
	}
	return &p.Prediction, nil
}

func (t trained) score(ctx context.Context, rule combine.Options) (score.Quality, error) {
	p, err := t.predict(ctx, rule, score.Request(t.Head))
	if err != nil {
		return score.Quality{}, err
	}
	return score.Of(t.Head, t.test.Y, p)
}

// learnt names what training chose.
func (t trained) learnt() string {
	h, chosen := t.Head, []string{"plain"}
	if h.Map.Network != nil {
		chosen[0] = "network"
	} else if len(h.Warps()) > 0 {
		chosen[0] = "warps"
	}
	if h.Transformed() {
		chosen = append(chosen, string(h.Finish.Transform.Scale))
	}
	return strings.Join(append(chosen, string(h.Params.Kernel), strconv.Itoa(h.Summary.CellSize)), ", ")
}

// writeCSV writes a table of numbers with so many rows, repeating those of the data if need be.
func writeCSV(path string, d train.Data, rows int) error {
	return atomicfile.Write(path, func(out io.Writer) error {
		w := bufio.NewWriter(out)
		writeRows(w, d, rows, true)
		return w.Flush()
	})
}

// writeRows leaves it to Flush to report any error.
func writeRows(w *bufio.Writer, d train.Data, rows int, header bool) {
	if header {
		_, _ = w.WriteString(strings.Join(d.Schema.Names(), ",") + ",y\n")
	}
	var line []byte
	for i := range rows {
		line = line[:0]
		for _, v := range d.Inputs(int32(i % len(d.Y))) {
			line = append(strconv.AppendFloat(line, v, 'g', 7, 64), ',')
		}
		_, _ = w.Write(append(strconv.AppendFloat(line, d.Y[i%len(d.Y)], 'g', 7, 64), '\n'))
	}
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
