// Package diagnose says what a user should know of a finished model. It only speaks:
// it returns no errors, and changes nothing that it is given.
package diagnose

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/outliers"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
)

// Case is a model that has its cells and its scores, with what it was made from.
type Case struct {
	Head   *model.Head
	Units  observe.Units
	Held   heldback.Batches // at new inputs, for as many of the rows as were asked
	Jitter float64          // as [plainfit.Fit] has it
	Finder outliers.Finder
}

func warning(format string, args ...any) model.Warning {
	return model.Warning{Text: fmt.Sprintf(format, args...)}
}

// Warnings returns what a user should know before trusting the model.
func (c Case) Warnings(ctx context.Context) []model.Warning {
	list := slices.Concat(c.ofTable(), c.ofCommittee())
	if c.Head.Classifier != nil {
		return append(list, c.ofClasses()...)
	}
	if y := c.Units.Table.Y; slices.Min(y) == slices.Max(y) {
		return append(list, warning("the target is %g in every row, so every prediction is that constant", y[0]))
	}
	if wild := c.wildTargets(ctx); len(wild) > 0 {
		list = append(list, c.wildWarning(wild))
		if !c.Head.Recipe.Robust {
			return list // they would be taken for noise, and the inputs be blamed
		}
	}
	return append(list, c.ofFit()...)
}

// ofTable tells of idle columns, and of rows that are few or not independent of each other.
func (c Case) ofTable() (list []model.Warning) {
	h, rows := c.Head, c.Units.RowCount()
	origins, varies := h.Schema.Origins(), make([]bool, len(h.Schema.Inputs))
	for _, feature := range c.Finder.Plain.Map.Features {
		varies[origins[feature.Input]] = true
	}
	var constant []string
	for column, ok := range varies {
		if !ok && rows > 1 {
			constant = append(constant, h.Schema.Inputs[column].Name)
		}
	}
	if constant != nil {
		list = append(list, warning("ignored, since the value never changes: %s", someOf(constant)))
	}
	const copiesVary = 0.01 // by less than this share of the noise
	if repeats := rows - c.Units.Len(); 100*repeats >= rows && h.Split().Within <= copiesVary*h.Noise() {
		list = append(list, model.Warning{Cause: model.CopiedRows, Text: fmt.Sprintf("%d of the %d rows repeat another, and tell the experts nothing new; "+
			"a join may have doubled them, and if they are meant to count for more, weight the rows", repeats, rows)})
	}
	if g := findGrouping(c.Units); g.groups > 0 && c.Units.Table.Groups == nil {
		list = append(list, model.Warning{Cause: model.GroupedRows, Text: fmt.Sprintf("the rows come in %d groups, within which %s never change; "+
			"if new rows will be from new groups, their errors will be larger than shown here, so hold back whole groups", g.groups, someOf(g.columns))})
	}
	if rows < 30 {
		list = append(list, warning("with only %s, the intervals are rough; add rows if you can", english.Plural(rows, "row", "")))
	}
	return list
}

func (c Case) ofCommittee() (list []model.Warning) {
	h, o := c.Head, c.Head.Recipe
	if made := len(h.Cells); o.Experts > 0 && made != o.Experts {
		list = append(list, warning("made %d experts, not %d, so that none is empty or more than twice the size asked for", made, o.Experts))
	}
	if o.Shards > h.ShardCount() {
		list = append(list, warning("made %d shards, not %d, since each needs an expert", h.ShardCount(), o.Shards))
	}
	if c.Jitter > 0 && math.Sqrt(h.Params.Noise) >= plainfit.UsualLeastNoise { // below that, some is to be expected
		list = append(list, warning("jitter of up to %.0e of the target's variance was added to factorise the kernel matrix", c.Jitter))
	}
	return list
}

// usualScores are those at known inputs if most rows repeat another's with a target of their own, as new rows then will.
func (c Case) usualScores() model.Scores {
	if s := c.Head.Summary; 2*s.Known.HeldBack > s.HeldBack && c.Head.Repeats.Within > 0 {
		return s.Known
	}
	return c.Head.Summary.Scores
}

func (c Case) ofClasses() []model.Warning {
	if s, commonest := c.usualScores(), slices.Max(c.Head.Scaling.TargetCentres); s.HeldBack >= 30 && s.Accuracy <= commonest+1e-9 {
		return []model.Warning{warning("the held-back accuracy is no better than always naming the commonest class (%.3f); go by the probabilities, not the label", commonest)}
	}
	return nil
}

// ofFit tells of a regression that explains nothing, or has a hyperparameter at its limit.
func (c Case) ofFit() (list []model.Warning) {
	h, p, s := c.Head, c.Head.Params, c.usualScores()
	// Far beyond the target's own spread, an error is a few rows' doing, or a forecast's.
	if share := s.RMSE / h.Scaling.TargetScale; s.HeldBack >= 30 && share > 0.97 && share < 1.5 && h.Extent.TrendVariance < 1 {
		return []model.Warning{warning("the fit is nearly all noise: the inputs say little about the target, so predictions stay near its mean")}
	}
	if math.Sqrt(h.Noise()/(1+h.Extent.TrendVariance)) < 1.1*plainfit.UsualLeastNoise && s.RMSE < 0.01*h.Scaling.TargetScale {
		list = append(list, warning("the noise is at its lower bound: the target looks noiseless, or an input gives it away"))
	}
	if math.Sqrt(p.Signal) > plainfit.LargestSignal/1.1 {
		list = append(list, warning("the signal is at its upper bound, %g times the target's sd: the fit is close to a polynomial, which will not carry on far beyond the data", plainfit.LargestSignal))
	}
	var short []string
	origins := h.Schema.Origins()
	for j, feature := range h.Map.Features {
		if p.Lengths[j] < 1.1*plainfit.ShortestLength {
			short = append(short, h.Schema.Inputs[origins[feature.Input]].Name)
		}
	}
	if short != nil {
		text := fmt.Sprintf("the length scale is at its lower bound for %s; if that is an identifier, leave it out", someOf(slices.Compact(short)))
		list = append(list, model.Warning{Text: text, Cause: model.Identifier})
	}
	return list
}

// someOf quotes the first few names.
func someOf(names []string) string {
	const most = 5
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-most)
	}
	return strings.Join(quoted, ", ")
}
