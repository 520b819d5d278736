package train

import (
	"context"
	"errors"
	"math"
	"slices"
)

// A row that came from a log keeps its revision there, so that it can be found again.

// At returns the draft as that of a version which has a log's rows up to a revision.
// The numbers of any other log's rows, or of later ones, would pass for that log's, so they go.
func (d Draft) At(lineage string, revision uint64) Draft {
	past := &d.Head.History
	if past.Lineage != lineage {
		d.Table.Revisions, past.MixedAt, past.Unnumbered, past.SummedUpTo, past.ForgotAt = nil, 0, 0, 0, 0
	}
	if revision < past.Revision {
		d.Table.Revisions = slices.Clone(d.Table.Revisions)
		for i, own := range d.Table.Revisions {
			if own > float64(revision) {
				d.Table.Revisions[i] = math.NaN()
			}
		}
	}
	past.Lineage, past.Revision, past.SummedUpTo = lineage, revision, min(past.SummedUpTo, revision)
	return d
}

// Without returns the draft less the rows of some revisions. It is clean if [Runner.Rebuild] will leave no mark of
// them, as it does of fresh rows in summaries, whose calibration it makes anew. Otherwise that takes [Runner.Afresh].
func (d Draft) Without(isUnwanted func(revision uint64) bool) (_ Draft, clean bool) {
	table, past := d.Table, &d.Head.History
	firstFresh, seen := table.Len()-past.Fresh, false
	d.Table = table.Where(func(row int) bool {
		switch {
		case !isUnwanted(table.Revision(row)):
			return true
		case row < firstFresh:
			seen = true
		default:
			past.Fresh--
		}
		return false
	})
	return d, d.Head.Summarises() && !seen && past.Fresh >= enoughFresh(d.Table.Len())
}

// Afresh returns the draft with a fit and a calibration that have seen nothing but its rows.
func (r Runner) Afresh(ctx context.Context, d Draft) (Draft, error) {
	if d.Table.Len() == 0 {
		return d, errors.New("no row would be left")
	}
	trained, err := r.trainAgain(ctx, d, d.Table)
	if err != nil {
		return d, err
	}
	d = d.withFit(trained, 0)
	d.Head.History.WidestScale = 0
	return d.AfterTraining(), nil
}
