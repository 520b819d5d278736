package train

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/core/model"
)

func (t *trainer) warn(format string, args ...any) {
	t.warnings = append(t.warnings, model.Warning{Text: fmt.Sprintf(format, args...)})
}

// review warns of what a user should know before trusting the model.
func (t *trainer) review(h *model.Head, f fit, wild []miss) {
	n, p, s := len(t.order), h.Params, h.Summary

	constant, short := t.oddColumns(h)
	if len(constant) > 0 {
		t.warn("ignored, since the value never changes: %s", someOf(constant))
	}
	t.warnings = append(t.warnings, t.rowWarnings()...)
	if n < 30 {
		t.warn("with only %s, the intervals are rough; add rows if you can", english.Plural(n, "row", ""))
	}
	if made := len(h.Cells); t.Experts > 0 && made != t.Experts {
		t.warn("made %d experts, not %d, so that none is empty or more than twice the size asked for", made, t.Experts)
	}
	if t.Shards > len(h.Shards) {
		t.warn("made %d shards, not %d, since each needs an expert", len(h.Shards), t.Shards)
	}
	if f.jitter > 0 && math.Sqrt(p.Noise) >= noiseBounds.low { // below that, some is to be expected
		t.warn("jitter of up to %.0e of the target's variance was added to factorise the kernel matrix", f.jitter)
	}
	if h.Classifier != nil {
		if commonest := slices.Max(h.Scaling.TargetCentres); s.HeldBack >= 30 && s.Accuracy <= commonest {
			t.warn("the held-back accuracy is no better than always naming the commonest class (%.3f); go by the probabilities, not the label", commonest)
		}
		return
	}

	if t.constant {
		t.warn("the target is %g in every row, so every prediction is that constant", h.Scaling.TargetCentres[0])
		return
	}
	if len(wild) > 0 {
		t.warnings = append(t.warnings, t.wildWarning(wild))
		if !t.Robust {
			return // they would be taken for noise, and the inputs be blamed
		}
	}
	explained := s.HeldBack > 0 && s.RMSE < 0.8*h.Scaling.TargetScale
	noBetter := s.HeldBack >= 100 && s.RMSE > 0.97*h.Scaling.TargetScale && s.RMSE < 1.5*h.Scaling.TargetScale && p.Noise+p.Signal < 1.5
	if (p.Noise > 0.9 || noBetter) && !explained && h.Extent.TrendVariance == 0 {
		t.warn("the fit is nearly all noise: the inputs say little about the target, so predictions stay near its mean")
		return
	}
	if math.Sqrt(h.Noise()/(1+h.Extent.TrendVariance)) < 1.1*noiseBounds.low && s.RMSE < 0.01*h.Scaling.TargetScale {
		t.warn("the noise is at its lower bound: the target looks noiseless, or an input gives it away")
	}
	if math.Sqrt(p.Signal) > signalBounds.high/1.1 {
		t.warn("the signal is at its upper bound, %g times the target's sd: the fit is close to a polynomial, which will not carry on far beyond the data", signalBounds.high)
	}
	if len(short) > 0 {
		text := fmt.Sprintf("the length scale is at its lower bound for %s; if that is an identifier, leave it out", someOf(short))
		t.warnings = append(t.warnings, model.Warning{Text: text, Cause: model.Identifier})
	}
}

// oddColumns names the columns that never vary, and those with the shortest possible length scale.
func (t *trainer) oddColumns(h *model.Head) (constant, short []string) {
	origins, varies := h.Schema.Origins(), make([]bool, len(h.Schema.Inputs))
	for _, feature := range t.plain.Features {
		varies[origins[feature.Input]] = true
	}
	for j, feature := range h.Map.Features {
		if h.Params.Lengths[j] < 1.1*lengthBounds.low {
			short = append(short, h.Schema.Inputs[origins[feature.Input]].Name)
		}
	}
	for column, ok := range varies {
		if !ok && len(t.order) > 1 {
			constant = append(constant, h.Schema.Inputs[column].Name)
		}
	}
	return constant, slices.Compact(short)
}

// rowWarnings tell of rows that are not independent of each other.
func (t *trainer) rowWarnings() (list []model.Warning) {
	merged, rows := len(t.data.Y)-len(t.order), len(t.data.Y)
	if 100*merged >= rows {
		text := fmt.Sprintf("%d of the %d rows repeat the inputs of another, and were averaged with it", merged, rows)
		if t.repeats.copies {
			text = fmt.Sprintf("%d of the %d rows repeat another, and were counted once; a join may have doubled them", merged, rows)
		}
		list = append(list, model.Warning{Text: text})
	}
	if t.data.Groups != nil {
		return list
	}
	if g := t.findGrouping(); g.groups > 0 {
		list = append(list, model.Warning{Cause: model.GroupedRows, Text: fmt.Sprintf("the rows come in %d groups, within which %s never change; "+
			"if new rows will be from new groups, their errors will be larger than shown here, so hold back whole groups", g.groups, someOf(g.columns))})
	}
	return list
}

func (t *trainer) wildWarning(wild []miss) model.Warning {
	const mostNamed = 8
	slices.SortStableFunc(wild, func(a, b miss) int { return cmp.Compare(b.size, a.size) })
	var numbers []int
	for _, m := range wild[:min(len(wild), mostNamed)] {
		number := t.order[m.place] + 1
		if t.data.Numbers != nil {
			number = int(t.data.Numbers[number-1])
		}
		numbers = append(numbers, number)
	}
	slices.Sort(numbers)
	rows := english.PluralWord(len(numbers), "row", "") + " " + strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", ", ")
	if len(wild) > mostNamed {
		rows += fmt.Sprintf(" and %d more", len(wild)-mostNamed)
	}
	if t.Robust {
		return model.Warning{Text: fmt.Sprintf("gave little weight to %s (%s); the intervals are for rows like the others", english.Plural(len(wild), "wild target", ""), rows)}
	}
	return model.Warning{Cause: model.WildTargets, Text: fmt.Sprintf("%d of the targets lie far from what the other rows predict (%s), and distort the fit; "+
		"if they are mistakes, remove them, or fit the bulk", len(wild), rows)}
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
