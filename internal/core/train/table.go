package train

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// keptTable returns the table for a newly trained model to keep, and enters it in the head.
func keptTable(h *model.Head, data *Data) labelled.Rows {
	table := labelled.FromCoded(&h.Schema, data.X, data.Y)
	table.NoiseSD, table.Weights = data.NoiseSD, data.Weights
	h.History.TrainedOn, h.GroupInput = table.Len(), groupInput(table, data)
	if h.GroupInput == 0 {
		table.Groups = data.Groups
	}
	return table
}

// groupInput returns the input, from 1, that groups the rows just as the data does, or 0. Later rows bring their groups in it.
func groupInput(table labelled.Rows, data *Data) int {
	if data.Groups == nil {
		return 0
	}
	for j := range table.Levels {
		groupOf, valueOf, agrees := map[float64]float64{}, map[float64]float64{}, true
		for i := 0; i < table.Len() && agrees; i++ {
			value, group := table.Values[i*len(table.Levels)+j], data.Groups[i]
			g, seenValue := groupOf[value]
			v, seenGroup := valueOf[group]
			agrees = (!seenValue || g == group) && (!seenGroup || v == value) && (!data.GroupsAreTimes || value == group)
			groupOf[value], valueOf[group] = group, value
		}
		if agrees {
			return j + 1
		}
	}
	return 0
}

// optionsOf returns the options that a model was trained with. A number of experts becomes their size, since the table grows.
func optionsOf(h *model.Head) recipe.Options {
	o := h.Recipe
	o.Columns, o.Target, o.Rule = nil, "", h.Rule
	if o.Experts > 0 && !h.Summarises() {
		o.Experts, o.CellSize = 0, h.CellSize()
	}
	return o
}

// dataOf codes a model's table for a schema.
func dataOf(h *model.Head, s schema.Schema, table labelled.Rows) Data {
	d := Data{Schema: s, X: table.Code(&s), Y: table.Targets, NoiseSD: table.NoiseSD, Weights: table.Weights, GroupsAreTimes: h.Summary.HeldBackBy == model.LatestRows}
	d.Groups = groupsOf(h, table)
	// A row whose group is not known is later than those before it, and a group of its own.
	latest := 0.0
	for _, g := range d.Groups {
		if g > latest {
			latest = g
		}
	}
	for i, g := range d.Groups {
		if math.IsNaN(g) {
			latest++
			d.Groups[i] = latest
		}
	}
	return d
}

// widen gives a head a schema with more levels at the ends of its columns. Its base and its typical rows must then be made again.
func widen(h *model.Head, wider schema.Schema) {
	var places []int
	first := 0
	for j, c := range h.Schema.Inputs {
		for level := range c.Width() {
			places = append(places, first+level)
		}
		first += wider.Inputs[j].Width()
	}
	h.Schema, h.Map.Features = wider, slices.Clone(h.Map.Features)
	h.Extent.Ranges, h.Extent.Gaps = slices.Clone(h.Extent.Ranges), slices.Clone(h.Extent.Gaps)
	for i, f := range h.Map.Features {
		h.Map.Features[i].Input = places[f.Input]
	}
	for i, r := range h.Extent.Ranges {
		h.Extent.Ranges[i].Input = places[r.Input]
	}
	for i, g := range h.Extent.Gaps {
		h.Extent.Gaps[i].Input = places[g.Input]
	}
	place := func(input int) int { return places[input] }
	h.Base, h.Unevenness = h.Base.Moved(place), h.Unevenness.Moved(place)
}
