package train

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/core/train/summaries"
	"github.com/gpstream/gpstream/internal/core/train/target"
)

// mostFresh is the most rows that a model is calibrated on after it was fitted.
const mostFresh = 15_000

// Summarise fits a committee whose experts keep sums, in memory that does not grow with the table. It trains
// exact experts on a sample, takes their map and hyperparameters, and then sums every row. The last rows
// of the sample are kept from that fit, to choose the number of cells and to calibrate on.
func (r Runner) Summarise(ctx context.Context, table Stream, o recipe.Options) (*model.Model, error) {
	if o.Inducing <= 0 {
		o.Inducing = recipe.DefaultInducing
	}
	if err := recipe.Check(o); err != nil {
		return nil, err
	}
	progress := r.fitter(o).Progress
	progress("taking a sample", 0, 1)
	sample, err := table.sample(ctx, r.sampleSize(&table.Schema), o.Seed)
	if err != nil {
		return nil, err
	}
	fresh := min(len(sample.Y)/5, mostFresh)
	fitted, exactly := Data{Schema: sample.Schema}, o
	fitted.Append(&sample, 0, len(sample.Y)-fresh)
	exactly.Inducing, exactly.Experts = recipe.NoInducing, 0
	if table.Rows > len(sample.Y) { // then these experts are only a means
		exactly.CellSize = assemble.DefaultCellSize / 4
	}
	exact, err := r.Train(ctx, fitted, exactly)
	if err != nil {
		return nil, err
	}

	h := new(*exact.Head)
	sample.Schema, h.Recipe = h.Schema, o
	h.Summary.TableRows, h.History.Summed, h.History.Fresh = table.Rows, table.Rows-len(sample.Y), fresh
	kept := keptTable(h, &sample)
	empty, err := cutSummaries(ctx, h, &sample, progress)
	if err != nil {
		return nil, err
	}
	summer, err := summaries.NewSummer(empty)
	if err != nil {
		return nil, err
	}
	h = empty.Head
	sums, err := summer.Pass(ctx, table.Blocks, r.Summers, func(rows int) { progress("summing the rows", rows, table.Rows) })
	if err != nil {
		return nil, err
	}
	progress("calibrating", 0, 1)
	held, err := askSummaries(ctx, summer, h, sums, &sample)
	if err == nil {
		err = calibrateSummaries(h, &sample, held)
	}
	if err == nil {
		err = warnIfExactWins(ctx, h, exact, &sample, held)
	}
	if err != nil {
		return nil, err
	}
	m := summer.With(h, sums)
	m.SetTable(kept)
	return m, m.Seal()
}

// cutSummaries cuts as many cells as were asked for. Or else it finds the number that does best on the sample's fresh rows,
// and raises that by the square root of the table's size over the sample's, since more rows bear out more detail.
func cutSummaries(ctx context.Context, fit *model.Head, sample *Data, progress func(string, int, int)) (*model.Model, error) {
	const usualCells, mostCells = 128, 1024
	known := summaries.Sequence(0, len(sample.Y)-fit.History.Fresh)
	units := observe.Singly(sample, known, fit.WeightUnit).Gathered()
	// With so many, every unit can be an inducing input of both its cells.
	most := min(mostCells, 1+4*units.Len()/fit.Recipe.Inducing)
	if fit.Recipe.Experts > 0 || fit.History.Fresh == 0 {
		return summaries.Cut(fit, units, max(fit.Recipe.Experts, 1)), nil
	}
	lossWith := func(count int) (float64, error) {
		progress(fmt.Sprintf("trying %d summaries", count), 0, 1)
		return trySummaries(ctx, summaries.Cut(fit, units, count), sample, known)
	}
	best := min(usualCells, most)
	least, err := lossWith(best)
	for _, step := range []float64{2, 0.5} {
		start := best
		for count := int(step * float64(best)); err == nil && count >= 1 && count <= most; count = int(step * float64(count)) {
			var loss float64
			if loss, err = lossWith(count); !(loss < least) {
				break
			}
			best, least = count, loss
		}
		if best != start {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	growth := math.Sqrt(float64(fit.TableRows()) / float64(len(sample.Y)))
	return summaries.Cut(fit, units, min(int(growth*float64(best)), most)), nil
}

// trySummaries sums the known rows of a sample, and returns the loss on those that follow them.
func trySummaries(ctx context.Context, empty *model.Model, sample *Data, known []int32) (float64, error) {
	summer, err := summaries.NewSummer(empty)
	if err != nil {
		return 0, err
	}
	sums, err := summer.Sum(ctx, sample, known)
	if err != nil {
		return 0, err
	}
	h := empty.Head
	said, err := heldback.Of(ctx, summer.With(h, sums), observe.Singly(sample, summaries.Sequence(len(known), len(sample.Y)), h.WeightUnit))
	if err != nil {
		return 0, err
	}
	kind := target.Of(h, sample, nil)
	kind.Calibrate(h, said)
	return target.Score(kind, h, said).Loss, nil
}

// enoughFresh is how many of a table's rows it takes to calibrate as well as training did.
func enoughFresh(rows int) int { return min(1000, max(20, rows/5)) }

// askSummaries answers for the latest of a table's fresh rows, taking a part of them out of the sums at a time.
func askSummaries(ctx context.Context, summer *summaries.Summer, h *model.Head, sums []float64, table *Data) (all heldback.Answers, _ error) {
	const mostHeld = 0.02 // of all the rows, beyond which the answers would be worse than the model's own
	fresh := summaries.Sequence(len(table.Y)-min(h.History.Fresh, mostFresh), len(table.Y))
	parts := min(1+int(float64(len(fresh))/(mostHeld*float64(h.TableRows()))), 5, len(fresh))
	for k := range parts {
		var held []int32
		for i := k; i < len(fresh); i += parts {
			held = append(held, fresh[i])
		}
		rest, err := summer.Sum(ctx, table, held)
		if err != nil {
			return all, err
		}
		floats.SubTo(rest, sums, rest)
		said, err := heldback.Of(ctx, summer.With(h, rest), observe.Singly(table, held, h.WeightUnit))
		if err != nil {
			return all, err
		}
		all = all.With(said)
	}
	return all, nil
}

// calibrateSummaries leaves the head as it is if the answers are too few, or are for random rows where training held back groups or the future.
func calibrateSummaries(h *model.Head, table *Data, held heldback.Answers) error {
	if held.New.Len() < enoughFresh(len(table.Y)) || h.Summary.HeldBackBy != model.AtRandom {
		return nil
	}
	kind := target.Of(h, table, nil)
	kind.Calibrate(h, held)
	kind.CalibrateNoise(h, held, held)
	kind.Balance(h, held, float64(held.New.Len())/float64(h.TableRows()))
	h.History.Unscored = 0
	return record(h, kind, held)
}

// warnIfExactWins compares the summaries of the whole table with the exact experts of the sample, on rows that neither has.
func warnIfExactWins(ctx context.Context, h *model.Head, exact *model.Model, sample *Data, held heldback.Answers) error {
	asked := Data{Schema: sample.Schema}
	kind := target.Of(h, sample, nil)
	for _, b := range held.New {
		for i, row := range b.TableRows {
			b.Clusters[i] = float64(row) // as the rival's are
			asked.Append(sample, int(row), int(row)+1)
		}
	}
	if asked.Y == nil {
		return nil
	}
	rival, err := scoreOn(ctx, exact, &asked)
	if err != nil {
		return err
	}
	const clearly = 2 // standard errors
	if lead, standardError := rival.Lead(target.Score(kind, h, held)); lead > max(judge.LeastGain, clearly*standardError) {
		text := fmt.Sprintf("exact experts on a sample of %d rows did better than these summaries of all %d, so the target is too rough for them; "+
			"ask for more inducing inputs or experts, or for exact ones", exact.Head.TableRows(), h.TableRows())
		h.Summary.Warnings = append([]model.Warning{{Text: text, Cause: model.RoughTarget}}, h.Summary.Warnings...)
	}
	return nil
}
