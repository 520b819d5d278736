package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// Warps lists the features that bend their input, by their places in the map.
func (h *Head) Warps() (places []int) {
	for j, f := range h.Map.Features {
		if f.Kind == inputmap.Warp && len(f.Knots) > 2 && !f.IsStep() {
			places = append(places, j)
		}
	}
	return places
}

// DescribeMap says in a phrase what the map holds, besides a length scale for each input.
func (h *Head) DescribeMap() string {
	origins, counts, levels, learnt := h.Schema.Origins(), map[inputmap.Kind]int{}, 0, h.Map.Network != nil
	for _, f := range h.Map.Features {
		counts[f.Kind]++
		if f.Kind != inputmap.Gap && h.Schema.Inputs[origins[f.Input]].Kind == schema.Categorical {
			levels++
		}
		learnt = learnt || f.Kind == inputmap.Warp
	}
	var parts []string
	add := func(count int, format, noun string) {
		if count > 0 {
			parts = append(parts, fmt.Sprintf(format, english.Plural(count, noun, "")))
		}
	}
	if !learnt {
		parts = append(parts, "a length scale for each input")
		levels = 0
	}
	add(len(h.Warps()), "warps of %s", "input")
	add(levels, "weights for %s", "level")
	add(counts[inputmap.Sine], "%s", "cycle")
	if counts[inputmap.Weekday] > 0 {
		parts = append(parts, "the weekday")
	}
	add(counts[inputmap.Gap], "the gaps in %s", "column")
	if h.Map.Network != nil {
		parts = append(parts, "a network")
	}
	if parts == nil {
		return "a length scale for each input"
	}
	return english.WordSeries(parts, "and")
}

// DescribePooling says in a phrase what a model's members gain, and what they cost.
func (h *Head) DescribePooling() string {
	count, measure := 1+len(h.Followers), "RMSE"
	if h.Classifier != nil {
		measure = "NLPD"
	}
	gain := fmt.Sprintf("%.1f%% lower", 100*h.Summary.Pooling.Gain)
	if h.Summary.Pooling.Gain < 0 {
		gain = fmt.Sprintf("%.1f%% higher", -100*h.Summary.Pooling.Gain)
	}
	return fmt.Sprintf("%d, with a held-back %s %s than the first alone; a query costs about %d times as much", count, measure, gain, count)
}

// DescribeMember says in a phrase what sets a member apart.
func (h *Head) DescribeMember() string {
	inputs := "a length scale for each input"
	switch features := h.Map.Features; {
	case h.Map.Network != nil:
		inputs = "a network"
	case slices.ContainsFunc(features, func(f inputmap.Feature) bool { return f.IsStep() }):
		inputs = "steps"
	case h.Warps() != nil:
		inputs = "warps"
	}
	prior := ""
	switch {
	case h.Base == nil || h.Classifier != nil:
	case h.Base.Lines() != nil:
		prior = ", on a trend"
	default:
		prior = ", on the base"
	}
	return fmt.Sprintf("%s and the %s kernel%s", inputs, h.Params.Kernel, prior)
}

// DescribeBase says in a phrase what the base found, or nothing if there is none.
func (h *Head) DescribeBase() string {
	if h.Base == nil {
		return ""
	}
	found := cmp.Or(h.describeTerms(h.Base), "next to nothing")
	if h.Link != nil {
		return fmt.Sprintf("%s; it has %.0f%% of the say", found, 100*h.Link.Pooling)
	}
	return fmt.Sprintf("%s; it explains %.0f%% of the variance", found, 100*h.Extent.TrendVariance/(1+h.Extent.TrendVariance))
}

// DescribeUnevenness says in a phrase how the noise follows the inputs, or nothing if it does not.
func (h *Head) DescribeUnevenness() string {
	if h.Unevenness == nil {
		return ""
	}
	return "varies with " + h.describeTerms(h.Unevenness)
}

// describeTerms names the few that move a model most.
func (h *Head) describeTerms(m *base.Model) string {
	const most, leastShare = 5, 0.05 // of the largest spread
	terms := slices.SortedStableFunc(slices.Values(m.Terms), func(a, b base.Term) int { return cmp.Compare(b.Spread, a.Spread) })
	origins, phrases := h.Schema.Origins(), []string(nil)
	for _, t := range terms {
		phrase := map[base.Kind]string{
			base.Line: "a line in %.40q", base.Curve: "a curve in %.40q", base.Levels: "the levels of %.40q",
			base.Gap: "the gaps in %.40q", base.Weekdays: "the weekdays of %.40q", base.Harmonic: "a cycle in %.40q",
		}[t.Kind]
		phrase = fmt.Sprintf(phrase, h.Schema.Inputs[origins[t.Input]].Name)
		if t.Spread > leastShare*terms[0].Spread && !slices.Contains(phrases, phrase) {
			phrases = append(phrases, phrase)
		}
	}
	if len(phrases) > most {
		phrases = append(phrases[:most-1], fmt.Sprintf("%d more", len(phrases)-most+1))
	}
	return english.WordSeries(phrases, "and")
}

// Unit is the size of the experts' unit in the target's, unless that is transformed.
func (h *Head) Unit() float64 {
	if h.Finish != nil {
		return h.Finish.Transform.Spread
	}
	return h.Scaling.TargetScale
}

// Transformed reports whether the experts see the target on another scale than the table's.
func (h *Head) Transformed() bool {
	return h.Finish != nil && h.Finish.Transform.Scale != finish.Identity
}

// DescribeTarget says in a phrase how the target is transformed, given a trend and bounded, or nothing if it is not.
func (h *Head) DescribeTarget() string {
	f := h.Finish
	if f == nil {
		return ""
	}
	var parts []string
	if h.Transformed() {
		parts = append(parts, fmt.Sprintf("modelled on the %s scale", f.Transform.Scale))
	}
	var trended []string
	for _, input := range h.Extent.Trended() {
		trended = append(trended, h.Schema.Inputs[h.Schema.Origins()[input]].Name)
	}
	if trended != nil {
		parts = append(parts, "given a trend in "+schema.QuoteList(trended))
	}
	switch low, high := !math.IsInf(f.Low, 0), !math.IsInf(f.High, 0); {
	case low && high:
		parts = append(parts, fmt.Sprintf("kept from %g to %g", f.Low, f.High))
	case low:
		parts = append(parts, fmt.Sprintf("kept at or above %g", f.Low))
	case high:
		parts = append(parts, fmt.Sprintf("kept at or below %g", f.High))
	}
	return english.WordSeries(parts, "and")
}
