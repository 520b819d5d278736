package model

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model/format2"
	"github.com/gpstream/gpstream/internal/core/model/format3"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/recipe"
)

func fromFormat3(f *format3.Head) (*Head, error) {
	if len(f.Members) == 0 {
		return nil, damaged(errors.New("it has no members"))
	}
	h := sharedFromFormat2(&format2.Head{
		Schema: f.Schema.Schema, TypicalRows: f.TypicalRows, TargetCentres: f.TargetCentres, TargetScale: f.TargetScale,
		Rule: f.Rule, Classifier: f.Classifier, Summary: f.Summary.Summary, Table: f.Table, History: f.History.History,
	})
	addFormat3Schema(&h.Schema, f.Schema)
	h.Committee = committeeFromFormat3(f.Members[0])
	for _, m := range f.Members[1:] {
		h.Followers = append(h.Followers, Follower{Committee: committeeFromFormat3(m), Weight: m.Weight, Spread: m.Spread})
	}
	h.History.ForgotAt, h.History.Unnumbered = f.History.ForgotAt, f.History.Unnumbered
	h.History.Summed, h.History.SummedUpTo = f.History.Summed, f.History.SummedUpTo
	h.WeightUnit, h.Unevenness = f.WeightUnit, additiveFromFormat3(f.Unevenness)
	h.Summary.Known, h.Summary.Trained, h.Summary.Pooling = Scores(f.Summary.Known), Errors(f.Summary.Trained), Pooling(f.Summary.Pooling)
	h.Recipe, h.GroupInput = f.Recipe.Options, f.Recipe.GroupInput
	if b := f.Recipe.Bounds; b != nil {
		h.Recipe.Bounds = &recipe.Bounds{Low: boundOr(b.Low, -1), High: boundOr(b.High, 1)}
	}
	if stored := f.Finish; stored != nil {
		h.Finish = &finish.Finish{
			Transform: transformFromFormat2(stored.Transform.Transform), Low: boundOr(stored.Low, -1), High: boundOr(stored.High, 1),
			Calibration: *calibrationFromFormat3(&stored.Calibration), Known: calibrationFromFormat3(stored.Known),
		}
		h.Finish.Transform.Intercept, h.Finish.Transform.Slope = stored.Transform.Intercept, stored.Transform.Slope
	}
	if f.Link != nil {
		h.Link = linkFromFormat3(&f.Link.LinkPart)
		h.Link.Known = linkFromFormat3(f.Link.Known)
	}
	return h, nil
}

func toFormat3(h *Head) *format3.Head {
	old := sharedWithFormat2(h)
	f := &format3.Head{
		Format: 3, Schema: schemaToFormat3(&h.Schema, old.Schema), TypicalRows: old.TypicalRows,
		TargetCentres: old.TargetCentres, TargetScale: old.TargetScale, WeightUnit: h.WeightUnit,
		Unevenness: additiveToFormat3(h.Unevenness), Rule: old.Rule, Classifier: old.Classifier, Table: old.Table,
		History: format3.History{
			History: old.History, ForgotAt: h.History.ForgotAt, Unnumbered: h.History.Unnumbered, Summed: h.History.Summed, SummedUpTo: h.History.SummedUpTo,
		},
		Summary: format3.Summary{
			Summary: old.Summary, Known: format3.Scores(h.Summary.Known), Trained: format3.Errors(h.Summary.Trained), Pooling: format3.Pooling(h.Summary.Pooling),
		},
		Recipe:  format3.Recipe{Options: h.Recipe, GroupInput: h.GroupInput},
		Members: []format3.Member{committeeToFormat3(h.Committee)},
	}
	for _, follower := range h.Followers {
		m := committeeToFormat3(follower.Committee)
		m.Weight, m.Spread = follower.Weight, follower.Spread
		f.Members = append(f.Members, m)
	}
	if b := h.Recipe.Bounds; b != nil {
		f.Recipe.Bounds = &format3.Bounds{Low: finiteBound(b.Low), High: finiteBound(b.High)}
	}
	if own := h.Finish; own != nil {
		t := own.Transform
		f.Finish = &format3.Finish{
			Transform: format3.Transform{
				Transform: format2.Transform{Scale: string(t.Scale), Origin: t.Origin, Unit: t.Unit, Centre: t.Centre, Spread: t.Spread, Top: t.Top},
				Intercept: t.Intercept, Slope: t.Slope,
			},
			Bounds:      format3.Bounds{Low: finiteBound(own.Low), High: finiteBound(own.High)},
			Calibration: *calibrationToFormat3(&own.Calibration), Known: calibrationToFormat3(own.Known),
		}
	}
	if h.Link != nil {
		f.Link = &format3.Link{LinkPart: *linkToFormat3(h.Link), Known: linkToFormat3(h.Link.Known)}
	}
	return f
}

func committeeFromFormat3(m format3.Member) Committee {
	c := sharedFromFormat2(&format2.Head{
		Extent: m.Extent, Features: m.Features, Network: m.Network, Params: m.Params, RowNoise: m.RowNoise,
		Cells: m.Cells, Centres: m.Centres, Communication: m.Communication.Rows, Shards: m.Shards, Grouping: m.Grouping,
	}).Committee
	c.Base, c.Repeats, c.Nugget, c.Communication.Shares = additiveFromFormat3(m.Base), observe.Repeats(m.Repeats), m.Nugget, m.Communication.Shares
	c.Communication.Tallies = convert(m.Communication.Tallies, func(t format3.Tally) observe.Tally { return observe.Tally(t) })
	return c
}

func committeeToFormat3(c Committee) format3.Member {
	old := sharedWithFormat2(&Head{Committee: c})
	tallies := convert(c.Communication.Tallies, func(t observe.Tally) format3.Tally { return format3.Tally(t) })
	return format3.Member{
		Base: additiveToFormat3(c.Base), Extent: old.Extent, Features: old.Features, Network: old.Network, Params: old.Params, RowNoise: old.RowNoise,
		Repeats: format3.Repeats(c.Repeats), Nugget: c.Nugget, Cells: old.Cells, Centres: old.Centres, Shards: old.Shards, Grouping: old.Grouping,
		Communication: format3.Rows{Rows: old.Communication, Tallies: tallies, Shares: c.Communication.Shares},
	}
}

func calibrationFromFormat3(c *format3.Calibration) *finish.Calibration {
	if c == nil {
		return nil
	}
	return &finish.Calibration{Width: finish.Width(c.Width), Shape: c.Shape, Offset: c.Offset, Tail: finish.Tail(c.Tail), Mean: (*finish.Mean)(c.Mean)}
}

func calibrationToFormat3(c *finish.Calibration) *format3.Calibration {
	if c == nil {
		return nil
	}
	return &format3.Calibration{Width: format2.Width(c.Width), Shape: c.Shape, Offset: c.Offset, Tail: format2.Tail(c.Tail), Mean: (*format3.Mean)(c.Mean)}
}

func linkFromFormat3(l *format3.LinkPart) *finish.Link {
	if l == nil {
		return nil
	}
	return &finish.Link{Softness: l.Softness, Sharpness: l.Sharpness, Anchor: l.Anchor, Bias: l.Bias, Pooling: l.Pooling}
}

func linkToFormat3(l *finish.Link) *format3.LinkPart {
	if l == nil {
		return nil
	}
	return &format3.LinkPart{Link: format2.Link{Softness: l.Softness, Sharpness: l.Sharpness, Anchor: l.Anchor}, Bias: l.Bias, Pooling: l.Pooling}
}

func additiveFromFormat3(a *format3.Additive) *base.Model {
	if a == nil {
		return nil
	}
	m := &base.Model{Weights: a.Weights, Joint: a.Joint, Terms: convert(a.Terms, func(t format3.Term) base.Term {
		return base.Term{
			Kind: base.Kind(t.Kind), Input: t.Input, Size: t.Size, Numbered: t.Numbered, Centre: t.Centre, Scale: t.Scale, Knots: t.Knots, Margin: t.Margin,
			Period: t.Period, Order: t.Order, KnowsGaps: t.KnowsGaps, Variance: t.Variance, Mean: t.Mean, Spread: t.Spread,
		}
	})}
	for rest := a.Covariance; len(rest) >= 8; rest = rest[8:] {
		m.Covariance = append(m.Covariance, math.Float64frombits(binary.LittleEndian.Uint64(rest)))
	}
	return m
}

func additiveToFormat3(m *base.Model) *format3.Additive {
	if m == nil {
		return nil
	}
	return &format3.Additive{Weights: m.Weights, Joint: m.Joint, Covariance: appendFloats(nil, m.Covariance), Terms: convert(m.Terms, func(t base.Term) format3.Term {
		return format3.Term{
			Kind: string(t.Kind), Input: t.Input, Size: t.Size, Numbered: t.Numbered, Centre: t.Centre, Scale: t.Scale, Knots: t.Knots, Margin: t.Margin,
			Period: t.Period, Order: t.Order, KnowsGaps: t.KnowsGaps, Variance: t.Variance, Mean: t.Mean, Spread: t.Spread,
		}
	})}
}
