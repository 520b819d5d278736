package train

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/core/model"
)

// warnings lists what a user should know before trusting the model.
func (t *trainer) warnings(h *model.Head, f fit) (list []model.Warning) {
	warn := func(format string, args ...any) {
		list = append(list, model.Warning{Text: fmt.Sprintf(format, args...)})
	}
	n, p, s := len(t.rows.Y), h.Params, h.Summary

	constant, short := t.oddColumns(h)
	if len(constant) > 0 {
		warn("ignored, since the value never changes: %s", someOf(constant))
	}
	if n < 30 {
		warn("there are only %d rows, so the intervals are rough; add rows if you can", n)
	}
	if made := len(h.Cells); t.Experts > 0 && made != t.Experts {
		warn("made %d experts, not %d, so that none is empty or more than twice the size asked for", made, t.Experts)
	}
	if t.Shards > len(h.Shards) {
		warn("made %d shards, not %d, since each needs an expert", len(h.Shards), t.Shards)
	}
	if f.jitter > 0 {
		warn("jitter of up to %.0e of the target's variance was added to factorise the kernel matrix", f.jitter)
	}
	if h.Classifier != nil {
		if commonest := slices.Max(h.Scaling.TargetCentres); s.HeldBack >= 30 && s.Accuracy <= commonest {
			warn("the held-back accuracy is no better than always naming the commonest class (%.3f); go by the probabilities, not the label", commonest)
		}
		return list
	}

	if slices.Min(t.rows.Y) == slices.Max(t.rows.Y) {
		warn("the target is %g in every row, so every prediction is that constant", h.Scaling.TargetCentres[0])
		return list
	}
	if wild := wildTargets(t.rows.Y); wild > 0 {
		warn("%d of the targets are over 50 times as far from the median as most; if they are mistakes, remove them, for they distort the fit", wild)
	}
	allNoise := p.Noise > 0.9 || (s.HeldBack >= 100 && s.RMSE > 0.97*h.Scaling.TargetScale && s.RMSE < 1.5*h.Scaling.TargetScale && p.Noise+p.Signal < 1.5)
	if allNoise {
		warn("the fit is nearly all noise: the inputs say little about the target, so predictions stay near its mean")
		return list
	}
	if math.Sqrt(p.Noise) < 1.1*noiseBounds.low {
		warn("the noise is at its lower bound, %g of the target's sd: the target looks noiseless, or rows repeat", noiseBounds.low)
	}
	if math.Sqrt(p.Signal) > signalBounds.high/1.1 {
		warn("the signal is at its upper bound, %g times the target's sd: the fit is close to a plain trend, which will not carry on far beyond the data", signalBounds.high)
	}
	if len(short) > 0 {
		text := fmt.Sprintf("the length scale is at its lower bound for %s; if that is an identifier, leave it out", someOf(short))
		list = append(list, model.Warning{Text: text, Cause: model.Identifier})
	}
	return list
}

// oddColumns names the columns that never vary, and those with the shortest possible length scale.
func (t *trainer) oddColumns(h *model.Head) (constant, short []string) {
	origins, varies := h.Schema.Origins(), make([]bool, len(h.Schema.Inputs))
	for j, in := range h.Scaling.Inputs {
		column := origins[in.Index]
		varies[column] = true
		if h.Params.Lengths[j] < 1.1*lengthBounds.low {
			short = append(short, h.Schema.Inputs[column].Name)
		}
	}
	for column, ok := range varies {
		if !ok && len(t.rows.Y) > 1 {
			constant = append(constant, h.Schema.Inputs[column].Name)
		}
	}
	return constant, slices.Compact(short)
}

// wildTargets counts the targets that lie far outside the middle 96%.
func wildTargets(y []float64) (count int) {
	sample := slices.Sorted(slices.Values(y[:min(len(y), 4000)]))
	median, cut := sample[len(sample)/2], len(sample)/50
	reach := max(median-sample[cut], sample[len(sample)-1-cut]-median)
	for _, v := range y {
		if reach > 0 && math.Abs(v-median) > 50*reach {
			count++
		}
	}
	return count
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
