package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/eval/groups"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

const mostGroups = 10_000

// groupScores are those of one group.
type groupScores struct {
	Group string
	score.Quality
}

// MarshalJSON puts the scores beside the group's name.
func (g groupScores) MarshalJSON() ([]byte, error) {
	name, _ := json.Marshal(g.Group) // a string cannot fail
	scores, err := json.Marshal(g.Quality)
	return fmt.Appendf(nil, `{"group":%s,%s`, name, bytes.TrimPrefix(scores, []byte("{"))), err
}

// groupKeys returns one for each of a batch's complete rows, by the column that it keeps. A number of the model's is as the model read it.
func groupKeys(h *model.Head, q *table.Queries, b *table.Batch) (keys []groups.Key) {
	column, first := q.KeptColumn(0)
	for i, text := range b.Kept {
		if !b.Complete[i] {
			continue
		}
		row, key := len(keys), groups.Level(text)
		switch {
		case column == nil && sniff.IsMissingWord(text):
			key.Text = ""
		case column == nil:
			if v, isNumber := sniff.AnyNumber(source.TextCell(text)); isNumber {
				key.Order = v
			}
		case column == &h.Schema.Target && h.Classifier != nil:
			key.Text = column.Levels[int(b.Y[row])]
		case column == &h.Schema.Target:
			key = groups.Of(column, b.Y[row:])
		default:
			coded := b.X[row*h.Schema.Width()+first:]
			isNew := column.Kind == schema.Categorical && !math.IsNaN(coded[0]) && (column.Level(coded) == schema.NotFound || column.PoolsRare)
			if !isNew && text != "" {
				key = groups.Of(column, coded)
			}
		}
		keys = append(keys, key)
	}
	return keys
}

func scoreGroups(outcomes *score.Outcomes, keys []groups.Key) (all []groupScores, _ error) {
	split := groups.Split(keys)
	if len(split) > mostGroups {
		return nil, fmt.Errorf("--by: the column has %d levels, and the limit is %d; name another", len(split), mostGroups)
	}
	for _, g := range split {
		quality, err := outcomes.Score(g.Rows)
		if err != nil {
			return nil, fmt.Errorf("group %.40q: %w", g.Name, err)
		}
		all = append(all, groupScores{g.Name, quality})
	}
	return all, nil
}

func printGroups(out io.Writer, column string, all []groupScores) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if all[0].Regression != nil {
		fmt.Fprintf(w, "\n%s\trows\tRMSE\tMAE\tR²\tNLPD\tcoverage\n", cli.Printable(column))
	} else {
		fmt.Fprintf(w, "\n%s\trows\taccuracy\tNLPD\tcalibration error\tAUC\n", cli.Printable(column))
	}
	for _, g := range all {
		if r := g.Regression; r != nil {
			fmt.Fprintf(w, "%s\t%d\t%.4g\t%.4g\t%.4f\t%.4f\t%.4f\n", cli.Printable(g.Group), r.Rows, r.RMSE, r.MAE, r.R2, r.NLPD, r.Coverage)
			continue
		}
		c, auc := g.Classification, "-"
		if c.AUC != nil {
			auc = fmt.Sprintf("%.4f", *c.AUC)
		}
		fmt.Fprintf(w, "%s\t%d\t%.4f\t%.4f\t%.4f\t%s\n", cli.Printable(g.Group), c.Rows, c.Accuracy, c.NLPD, c.CalibrationError, auc)
	}
	return w.Flush()
}
