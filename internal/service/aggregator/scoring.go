package aggregator

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/service/aggregator/join"
	"github.com/gpstream/gpstream/internal/support/spans"
	"github.com/gpstream/gpstream/pkg/combine"
)

// score predicts the rows of an entry that is not yet written, and carries the last entry's scores on with them.
// It returns the revisions of the rows that were surprising.
func (l *learner) score(ctx context.Context, entry *rowlog.Entry, v *version, s *standing) (surprises []uint64, _ error) {
	if l.last.Lineage == entry.Lineage {
		entry.Score = l.last.Score
	}
	narrows := v.head.Finish != nil && v.head.Format >= 3 // a model of an earlier format answers as it did
	if entry.Slack = l.last.Slack; narrows && entry.Slack.Version != v.ref.Version {
		entry.Slack = rowlog.Slack{Version: v.ref.Version}
	}
	rows, at, narrowing := entry.Labelled.UpTo(entry.Revision), s.forScoring(v.head, l.last.Mark), entry.Slack.Narrowing(v.ref.Version)
	weights := rows.Weights
	if weights == nil {
		weights = slices.Repeat([]float64{v.head.Schema.MeanWeight()}, rows.Len())
	}
	for rows.Len() > 0 {
		plan, count, err := l.planFirst(rows, v)
		if err != nil {
			return surprises, err
		}
		plan.Narrowing = narrowing
		s.growTo(plan, at)
		p, err := l.predict(ctx, plan, v)
		if err != nil {
			return surprises, err
		}
		entry.Score.Add(rows.Targets[:count], weights, &p.Prediction)
		for i, y := range rows.Targets[:count] {
			if score.Surprising(y, &p.Prediction, i) {
				surprises = append(surprises, rows.Revision(i))
			}
			if narrows && !p.Known(i) {
				entry.Slack.Add(y, &p.Prediction, i, narrowing)
			}
		}
		rows, weights = rows.Slice(count, rows.Len()), weights[count:]
	}
	return surprises, nil
}

// planFirst plans as many of the first rows as one plan takes, and returns how many.
func (l *learner) planFirst(rows labelled.Rows, v *version) (*engine.Plan, int, error) {
	columns := &v.head.Schema
	request := score.RunningRequest(columns.Classes())
	most, err := v.planner.MaxRows(combine.Options{}, request)
	if err != nil {
		return nil, 0, err
	}
	most = min(most, maxAskedInputs/columns.Width())
	count := min(max(most, 1), rows.Len())
	x := rows.Slice(0, count).Code(columns)
	if v.planner.AskedRows(x) > most {
		count = min(max(most/inputmap.StandIns, 1), count)
	}
	plan, err := v.planner.Plan(x[:count*columns.Width()], combine.Options{}, request, l.aggregator.taskRoom())
	if err != nil {
		return nil, 0, err
	}
	plan.NoiseSD = rows.Slice(0, count).NoiseSD
	return plan, count, nil
}

func (l *learner) predict(ctx context.Context, plan *engine.Plan, v *version) (*engine.Prediction, error) {
	a := l.aggregator
	partials, _, err := a.gather(ctx, v, plan, l.route, join.Policy{Patience: l.route.patience})
	if err != nil {
		return nil, err
	}
	return plan.Combine(partials, v.grouping(a.models.epochs.Latest(v.ref)))
}

// reportSurprises enters some revisions, which are in order, in the receipts and the results of an entry's lessons.
func reportSurprises(revisions []uint64, receipts []rowlog.Receipt, lessons []*lesson) {
	for _, n := range lessons {
		if !n.inEntry {
			continue
		}
		count, _ := slices.BinarySearch(revisions, receipts[0].Revision+1)
		if receipts[0].Surprising, n.result.Surprising = count, count; count > 0 {
			n.result.Warnings = append(n.result.Warnings, fmt.Sprintf("%s lay far outside what was predicted (%s %s); if the targets are wrong, see `gpstream forget`",
				english.Plural(count, "row", ""), english.PluralWord(count, "revision", ""), spans.Of(revisions[:count])))
		}
		revisions, receipts = revisions[count:], receipts[1:]
	}
}
