package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/recipe"
)

// mapFlags say what is learnt in front of the kernel, and how its answers are finished.
type mapFlags struct {
	Map       string     `group:"Learning" default:"auto" placeholder:"auto|none|warp|network" help:"What to learn in front of the kernel (default: auto, the best on held-back rows)."`
	Base      string     `group:"Learning" default:"auto" placeholder:"auto|none|additive" help:"The global model under the experts: lines, curves, levels and seasons (default: auto, if held-back rows favour it)."`
	Members   string     `group:"Learning" default:"auto" placeholder:"auto|N" help:"Committees whose answers are pooled, at most 8; a query costs about N times as much (default: auto, as many as pay on held-back rows)."`
	Transform string     `group:"Learning" default:"auto" placeholder:"auto|none|sqrt|log|logit" help:"The scale on which to model the target (default: auto)."`
	Bounds    boundsText `group:"Learning" default:"auto" placeholder:"auto|none|LOW,HIGH" help:"No mean or quantile leaves these; either may be left out (default: auto, 0 for a target that is never negative, 0,1 for shares, and the ends of a rating scale)."`
	Periodic  []string   `group:"Learning" placeholder:"COL=PERIOD" help:"Inputs that wrap, such as lon=360 or hour=24."`
	Robust    bool       `group:"Learning" help:"Fit the bulk of the rows, and give little weight to wild targets."`
}

// boundsText may start with a minus, which the parser would take for another flag.
type boundsText string

// Decode implements [kong.MapperValue].
func (b *boundsText) Decode(ctx *kong.DecodeContext) error {
	if text, ok := ctx.Scan.Peek().Value.(string); ok && strings.Contains(text, ",") {
		ctx.Scan.Pop()
		*b = boundsText(text)
		return nil
	}
	return ctx.Scan.PopValueInto("bounds", (*string)(b))
}

func (f mapFlags) apply(o *recipe.Options) (err error) {
	o.Robust = f.Robust
	if f.Map != "auto" {
		o.Map = recipe.MapKind(f.Map)
	}
	if f.Base != "auto" {
		o.Base = recipe.BaseKind(f.Base)
	}
	if f.Members != "auto" {
		if o.Members, err = strconv.Atoi(f.Members); err != nil || o.Members < 1 {
			return recipe.Refuse(recipe.MembersOption, "%.40q is not a count; give from 1 to %d, or auto", f.Members, recipe.MaxMembers)
		}
	}
	if f.Transform != "auto" {
		o.Transform = finish.Scale(f.Transform)
	}
	for _, text := range f.Periodic {
		at := strings.LastIndex(text, "=")
		length, err := strconv.ParseFloat(strings.TrimSpace(text[at+1:]), 64)
		if at < 1 || err != nil {
			return fmt.Errorf("--periodic has %.60q; give a column and its period, such as lon=360", text)
		}
		o.Periodic = append(o.Periodic, recipe.Period{Column: text[:at], Length: length})
	}
	o.Bounds, err = parseBounds(string(f.Bounds))
	return err
}

func parseBounds(text string) (*recipe.Bounds, error) {
	switch text {
	case "auto":
		return nil, nil
	case "none":
		return recipe.NoBounds(), nil
	}
	bound := func(text string, sign int) (float64, error) {
		if strings.TrimSpace(text) == "" {
			return math.Inf(sign), nil
		}
		return strconv.ParseFloat(strings.TrimSpace(text), 64)
	}
	lowText, highText, found := strings.Cut(text, ",")
	low, lowErr := bound(lowText, -1)
	high, highErr := bound(highText, 1)
	if !found || lowErr != nil || highErr != nil {
		return nil, fmt.Errorf("--bounds is %.60q; give auto, none, or the least and the most, such as 0,100 or 0,inf", text)
	}
	return &recipe.Bounds{Low: low, High: high}, nil
}
