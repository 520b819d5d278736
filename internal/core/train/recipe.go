package train

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// keepTable records in the head how training was asked for, and returns the table for the model to keep.
func (t *trainer) keepTable() labelled.Rows {
	table := labelled.FromCoded(&t.head.Schema, t.data.X, t.data.Y)
	t.head.History.TrainedOn = table.Len()
	t.head.Recipe = model.Recipe{
		Map: string(t.Map), GivenKernel: t.Kernel != "", GivenTransform: t.Transform != "", GivenBounds: t.Bounds != nil,
		GivenCellSize: t.CellSize != 0 || t.Experts != 0, GivenShards: t.Shards != 0,
		Isotropic: t.Isotropic, RandomPartition: t.RandomPartition, Robust: t.Robust, FitExperts: t.FitExperts,
		GroupInput: groupInput(table, t.data),
	}
	if t.Periodic != nil {
		t.head.Recipe.Periods, _ = t.periods(&t.head.Schema) // they were checked before training
	}
	table.NoiseSD, table.Weights = t.data.NoiseSD, t.data.Weights
	if t.head.Recipe.GroupInput == 0 {
		table.Groups = t.data.Groups
	}
	return table
}

// groupInput returns the input, from 1, that groups the rows just as the data does, or 0. Later rows bring their groups in it.
func groupInput(table labelled.Rows, data Data) int {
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
func optionsOf(h *model.Head) Options {
	r := h.Recipe
	o := Options{
		Map: MapKind(r.Map), Isotropic: r.Isotropic, RandomPartition: r.RandomPartition, Robust: r.Robust,
		FitExperts: r.FitExperts, Seed: h.Summary.Seed, Rule: h.Rule,
	}
	if r.GivenKernel {
		o.Kernel = h.Params.Kernel
	}
	if r.GivenTransform {
		o.Transform = h.Transform().Scale
	}
	if r.GivenBounds {
		o.Bounds = new(boundsOf(h))
	}
	if r.GivenCellSize {
		o.CellSize = cellSizeOf(h)
	}
	if r.GivenShards {
		o.Shards = len(h.Shards)
	}
	for j, period := range r.Periods {
		if period > 0 {
			o.Periodic = append(o.Periodic, Period{h.Schema.Inputs[j].Name, period})
		}
	}
	return o
}

func cellSizeOf(h *model.Head) int { return min(max(h.Summary.CellSize, 1), MaxCellSize) }

func boundsOf(h *model.Head) Bounds {
	if h.Finish == nil {
		return *NoBounds()
	}
	return Bounds{h.Finish.Low, h.Finish.High}
}

// dataOf codes a model's table for a schema, and fills in what its later rows came without.
func dataOf(h *model.Head, s schema.Schema, table labelled.Rows) Data {
	d := Data{Schema: s, X: table.Code(&s), Y: table.Targets, NoiseSD: slices.Clone(table.NoiseSD), GroupsAreTimes: h.Summary.HeldBackBy == model.LatestRows}
	known := slices.DeleteFunc(slices.Clone(table.NoiseSD), math.IsNaN)
	typical := 0.0
	for _, sd := range known {
		typical = math.Hypot(typical, sd/math.Sqrt(float64(len(known))))
	}
	for i, sd := range d.NoiseSD {
		if math.IsNaN(sd) {
			d.NoiseSD[i] = typical
		}
	}

	d.Groups = slices.Clone(table.Groups)
	for at := h.Recipe.GroupInput - 1; at >= 0 && at < len(table.Values); at += len(table.Levels) {
		d.Groups = append(d.Groups, table.Values[at])
	}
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
