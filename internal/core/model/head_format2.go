package model

import (
	"errors"
	"math"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model/format1"
	"github.com/gpstream/gpstream/internal/core/model/format2"
	"github.com/gpstream/gpstream/internal/core/model/format3"
	"github.com/gpstream/gpstream/internal/core/recipe"
)

func fromFormat2(f *format2.Head) (*Head, error) {
	h := sharedFromFormat2(f)
	if f.Link != nil {
		h.Link = linkFromFormat3(&format3.LinkPart{Link: *f.Link})
	}
	if stored := f.Finish; stored != nil {
		h.Finish = &finish.Finish{
			Transform: transformFromFormat2(stored.Transform), Low: boundOr(stored.Low, -1), High: boundOr(stored.High, 1),
			Calibration: finish.Calibration{Width: finish.Width(stored.Width), Shape: stored.Shape, Offset: stored.Offset, Tail: finish.Tail(stored.Tail)},
		}
	}
	if f.Recipe.Periods != nil && len(f.Recipe.Periods) != len(h.Schema.Inputs) {
		return nil, damaged(errors.New("its periods do not fit its inputs"))
	}
	h.Recipe, h.GroupInput = recipeFromFormat2(f.Recipe, h), f.Recipe.GroupInput
	return h, nil
}

// recipeFromFormat2 finds the value of each option that was given in the head itself.
func recipeFromFormat2(r format2.Recipe, h *Head) recipe.Options {
	o := recipe.Options{
		Map: recipe.MapKind(r.Map), Isotropic: r.Isotropic, RandomPartition: r.RandomPartition, Robust: r.Robust,
		FitExperts: r.FitExperts, Seed: h.Summary.Seed,
	}
	if r.GivenKernel {
		o.Kernel = h.Params.Kernel
	}
	if r.GivenTransform {
		o.Transform = finish.Identity
		if h.Finish != nil {
			o.Transform = h.Finish.Transform.Scale
		}
	}
	if r.GivenBounds {
		o.Bounds = new(h.Bounds())
	}
	if r.GivenCellSize {
		o.CellSize = h.CellSize()
	}
	if r.GivenShards {
		o.Shards = len(h.Shards)
	}
	for j, period := range r.Periods {
		if period != 0 {
			o.Periodic = append(o.Periodic, recipe.Period{Column: h.Schema.Inputs[j].Name, Length: period})
		}
	}
	return o
}

func transformFromFormat2(t format2.Transform) finish.Transform {
	return finish.Transform{Scale: finish.Scale(t.Scale), Origin: t.Origin, Unit: t.Unit, Centre: t.Centre, Spread: t.Spread, Top: t.Top}
}

// sharedFromFormat2 reads the parts of a head that later formats store as format 2 did.
func sharedFromFormat2(f *format2.Head) *Head {
	h := sharedFromFormat1(&format1.Head{
		Schema: f.Schema.Schema, Scaling: format1.Scaling{TargetCentres: f.TargetCentres, TargetScale: f.TargetScale},
		Params: f.Params, Rule: f.Rule, Classifier: f.Classifier, Cells: f.Cells, Centres: f.Centres,
		Communication: f.Communication.Rows, Shards: f.Shards, Grouping: f.Grouping, Summary: f.Summary.Summary,
	})
	addFormat2Schema(&h.Schema, f.Schema)
	h.TypicalRows, h.RowNoise, h.Communication.Noise = f.TypicalRows, f.RowNoise, f.Communication.Noise
	h.Summary.TableRows, h.Summary.HeldBackBy = f.Summary.TableRows, HoldBack(f.Summary.HeldBackBy)
	past := f.History
	h.Table, h.History = TableInfo(f.Table), History{
		Fresh: past.Fresh, TrainedOn: past.TrainedOn, Added: past.Added, Unscored: past.Unscored, WidestScale: past.WidestScale,
		Lineage: past.Lineage, Revision: past.Revision, Unnumbered: past.Revision, MixedAt: past.MixedAt,
	}
	h.Extent = inputmap.Extent{
		Ranges:        convert(f.Extent.Ranges, func(r format2.Range) inputmap.Range { return inputmap.Range(r) }),
		Gaps:          convert(f.Extent.Gaps, func(g format2.GapNoise) inputmap.GapNoise { return inputmap.GapNoise(g) }),
		TrendVariance: f.Extent.TrendVariance, TrendError: f.Extent.TrendError, UsualVariance: f.Extent.UsualVariance,
	}
	h.Map.Features = convert(f.Features, func(f format2.Feature) inputmap.Feature {
		return inputmap.Feature{
			Kind: inputmap.Kind(f.Kind), Input: f.Input, Centre: f.Centre, Scale: f.Scale,
			Knots: f.Knots, Heights: f.Heights, Period: f.Period, Number: f.Day,
		}
	})
	if n := f.Network; n != nil {
		h.Map.Network = &inputmap.Network{
			First: inputmap.Layer(n.First), Second: inputmap.Layer(n.Second), Output: inputmap.Layer(n.Output), Direct: inputmap.Layer(n.Direct),
		}
	}
	return h
}

// sharedWithFormat2 undoes [sharedFromFormat2].
func sharedWithFormat2(h *Head) *format2.Head {
	old := sharedWithFormat1(h)
	f := &format2.Head{
		Schema:        schemaToFormat2(&h.Schema, old.Schema),
		TargetCentres: h.Scaling.TargetCentres, TargetScale: h.Scaling.TargetScale,
		Params: old.Params, Rule: old.Rule, Classifier: old.Classifier, Cells: old.Cells, Centres: old.Centres,
		Shards: old.Shards, Grouping: old.Grouping, TypicalRows: h.TypicalRows, RowNoise: h.RowNoise,
		Communication: format2.Rows{Rows: old.Communication, Noise: h.Communication.Noise},
		Summary:       format2.Summary{Summary: old.Summary, TableRows: h.Summary.TableRows, HeldBackBy: string(h.Summary.HeldBackBy)},
		Extent: format2.Extent{
			Ranges:        convert(h.Extent.Ranges, func(r inputmap.Range) format2.Range { return format2.Range(r) }),
			Gaps:          convert(h.Extent.Gaps, func(g inputmap.GapNoise) format2.GapNoise { return format2.GapNoise(g) }),
			TrendVariance: h.Extent.TrendVariance, TrendError: h.Extent.TrendError, UsualVariance: h.Extent.UsualVariance,
		},
	}
	past := h.History
	f.Table, f.History = format2.Table(h.Table), format2.History{
		Fresh: past.Fresh, TrainedOn: past.TrainedOn, Added: past.Added, Unscored: past.Unscored, WidestScale: past.WidestScale,
		Lineage: past.Lineage, Revision: past.Revision, MixedAt: past.MixedAt,
	}
	f.Features = convert(h.Map.Features, func(f inputmap.Feature) format2.Feature {
		return format2.Feature{
			Kind: string(f.Kind), Input: f.Input, Centre: f.Centre, Scale: f.Scale,
			Knots: f.Knots, Heights: f.Heights, Period: f.Period, Day: f.Number,
		}
	})
	if n := h.Map.Network; n != nil {
		f.Network = &format2.Network{
			First: format2.Layer(n.First), Second: format2.Layer(n.Second), Output: format2.Layer(n.Output), Direct: format2.Layer(n.Direct),
		}
	}
	return f
}

// JSON has no infinity, so a bound that is not there is left out.

func boundOr(bound *float64, sign int) float64 {
	if bound == nil {
		return math.Inf(sign)
	}
	return *bound
}

func finiteBound(bound float64) *float64 {
	if math.IsInf(bound, 0) {
		return nil
	}
	return &bound
}
