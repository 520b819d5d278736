package model

import (
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model/format1"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

func fromFormat1(f *format1.Head) (*Head, error) { return sharedFromFormat1(f), nil }

func sharedFromFormat1(f *format1.Head) *Head {
	p, r, s := f.Params, f.Rule, f.Summary
	h := &Head{
		Schema: schema.Schema{
			Inputs: convert(f.Schema.Inputs, columnFromFormat1), Target: columnFromFormat1(f.Schema.Target),
			TableColumns: f.Schema.TableColumns, Headerless: f.Schema.Headerless, MissingWords: f.Schema.MissingWords,
		},
		Committee: Committee{
			Map: inputmap.Map{Features: convert(f.Scaling.Inputs, func(in format1.InputScale) inputmap.Feature {
				return inputmap.Feature{Kind: inputmap.Linear, Input: in.Index, Centre: in.Centre, Scale: in.Scale}
			})},
			Params:        gp.Params{Kernel: gp.Kernel(p.Kernel), Lengths: p.Lengths, Signal: p.Signal, Noise: p.Noise},
			Cells:         convert(f.Cells, func(c format1.Cell) Cell { return Cell(c) }),
			Centres:       f.Centres,
			Communication: Rows{X: f.Communication.X, Y: f.Communication.Y},
			Shards:        convert(f.Shards, func(s format1.Shard) ShardInfo { return ShardInfo(s) }),
			Grouping:      (*Grouping)(f.Grouping),
		},
		Scaling: Scaling{TargetCentres: f.Scaling.TargetCentres, TargetScale: f.Scaling.TargetScale},
		Rule: combine.Options{
			Rule: combine.Rule(r.Rule), Top: r.Top, Space: combine.Space(r.Space), Weights: combine.Weights(r.Weights),
			Temperature: r.Temperature, Groups: r.Groups, Penalty: r.Penalty, Across: combine.Rule(r.Across),
		},
		WeightUnit: 1,
		Recipe:     recipe.Options{Seed: s.Seed},
		Summary: Summary{
			Seed: s.Seed, CellSize: s.CellSize, Relevance: s.Relevance,
			Scores:   Scores{HeldBack: s.HeldBack, RMSE: s.RMSE, NLPD: s.NLPD, Coverage: s.Coverage, Accuracy: s.Accuracy},
			Warnings: convert(s.Warnings, func(text string) Warning { return Warning{Text: text} }),
		},
	}
	if c := f.Classifier; c != nil {
		h.Classifier = &Classifier{Kind: ClassifierKind(c.Kind), Sharpness: c.Sharpness}
	}
	return h
}

// sharedWithFormat1 returns the parts of a head that later formats store as format 1 did.
func sharedWithFormat1(h *Head) *format1.Head {
	p, r, s := h.Params, h.Rule, h.Summary
	f := &format1.Head{
		Schema: format1.Schema{
			Inputs: convert(h.Schema.Inputs, columnToFormat1), Target: columnToFormat1(h.Schema.Target),
			TableColumns: h.Schema.TableColumns, Headerless: h.Schema.Headerless, MissingWords: h.Schema.MissingWords,
		},
		Params: format1.Params{Kernel: string(p.Kernel), Lengths: p.Lengths, Signal: p.Signal, Noise: p.Noise},
		Rule: format1.Rule{
			Rule: string(r.Rule), Top: r.Top, Space: string(r.Space), Weights: string(r.Weights),
			Temperature: r.Temperature, Groups: r.Groups, Penalty: r.Penalty, Across: string(r.Across),
		},
		Cells:         convert(h.Cells, func(c Cell) format1.Cell { return format1.Cell(c) }),
		Centres:       h.Centres,
		Communication: format1.Rows{X: h.Communication.X, Y: h.Communication.Y},
		Shards:        convert(h.Shards, func(s ShardInfo) format1.Shard { return format1.Shard(s) }),
		Grouping:      (*format1.Grouping)(h.Grouping),
		Summary: format1.Summary{
			Seed: s.Seed, CellSize: s.CellSize, HeldBack: s.HeldBack,
			RMSE: s.RMSE, NLPD: s.NLPD, Coverage: s.Coverage, Accuracy: s.Accuracy, Relevance: s.Relevance,
			Warnings: s.WarningTexts(),
		},
	}
	if c := h.Classifier; c != nil {
		f.Classifier = &format1.Classifier{Kind: string(c.Kind), Sharpness: c.Sharpness}
	}
	return f
}

func columnFromFormat1(c format1.Column) schema.Column {
	return schema.Column{
		Name: c.Name, Kind: schema.Kind(c.Kind), Levels: c.Levels, Fill: c.Fill, Unit: c.Unit,
		DateOrder: schema.DateOrder(c.DateOrder), TimeOfDay: c.TimeOfDay, Position: c.Position,
	}
}

func columnToFormat1(c schema.Column) format1.Column {
	return format1.Column{
		Name: c.Name, Kind: string(c.Kind), Levels: c.Levels, Fill: c.Fill, Unit: c.Unit,
		DateOrder: string(c.DateOrder), TimeOfDay: c.TimeOfDay, Position: c.Position,
	}
}

// convert applies f to each element. Nil stays nil, as JSON tells it from empty.
func convert[From, To any](from []From, f func(From) To) []To {
	if from == nil {
		return nil
	}
	to := make([]To, len(from))
	for i, v := range from {
		to[i] = f(v)
	}
	return to
}
