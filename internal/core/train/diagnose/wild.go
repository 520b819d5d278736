package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/outliers"
)

// wildTargets returns the rows to name in a warning. Without a robust fit it
// looks at them all only if the held-back rows, or the targets alone, give cause.
func (c Case) wildTargets(ctx context.Context) outliers.Found {
	const fewestUnits, farBeyondDoubt = 50, 100
	if c.Head.Recipe.Robust {
		return larger(c.Units.Outliers, observe.WildSize)
	}
	if c.Units.Len() < fewestUnits {
		return nil
	}
	ownMisses := outliers.Among(c.Held, c.Units.Table, false)
	if !c.spoilt(ownMisses) && len(larger(outliers.FarFromMost(c.Units), farBeyondDoubt)) == 0 {
		return nil
	}
	found, err := c.Finder.Find(ctx, c.Units)
	if err != nil {
		return nil // then nothing is known of them, and the model is as good as it was
	}
	return c.alarming(found)
}

func larger(found outliers.Found, size float64) outliers.Found {
	found = maps.Clone(found)
	maps.DeleteFunc(found, func(_ int32, o observe.Outlier) bool { return o.Size <= size })
	return found
}

// alarming keeps the outliers that are wild beyond doubt, and large beside the spread of the targets too.
func (c Case) alarming(found outliers.Found) outliers.Found {
	low, _, high := outliers.Middle(c.Units)
	found = larger(found, outliers.AlarmingSize)
	maps.DeleteFunc(found, func(row int32, o observe.Outlier) bool { return math.Abs(c.Units.Table.Y[row]-o.Expected) < high-low })
	return found
}

// spoilt reports whether alarming errors make up half of the held-back rows' squared error.
func (c Case) spoilt(misses outliers.Found) bool {
	var alarming, all float64
	misses = c.alarming(misses)
	for _, b := range c.Held {
		for i, row := range b.TableRows {
			square := math.Pow((b.Targets[i]-b.Transform.Inverse(b.Rows[i].Mean))/c.Head.Scaling.TargetScale, 2)
			if all += square; misses[row].Size > 0 {
				alarming += square
			}
		}
	}
	return 2*alarming > all
}

func (c Case) wildWarning(wild outliers.Found) model.Warning {
	const mostNamed = 8
	worst := slices.SortedFunc(maps.Keys(wild), func(a, b int32) int { return cmp.Or(cmp.Compare(wild[b].Size, wild[a].Size), cmp.Compare(a, b)) })
	var numbers []int
	for _, row := range worst[:min(len(worst), mostNamed)] {
		numbers = append(numbers, c.Units.Table.Number(row))
	}
	slices.Sort(numbers)
	rows := english.PluralWord(len(numbers), "row", "") + " " + strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", ", ")
	if len(wild) > mostNamed {
		rows += fmt.Sprintf(" and %d more", len(wild)-mostNamed)
	}
	if c.Head.Recipe.Robust {
		return warning("gave little weight to %s (%s); the intervals are for rows like the others", english.Plural(len(wild), "wild target", ""), rows)
	}
	return model.Warning{Cause: model.WildTargets, Text: fmt.Sprintf("%d of the targets lie far from what the other rows predict (%s), and distort the fit; "+
		"if they are mistakes, remove them, or fit the bulk", len(wild), rows)}
}
