package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// Axis is a range with a title and ticks. The ticks are worked out here, since
// gonum's own search fails on a range that is tiny beside its ends.
type Axis struct {
	Min, Max float64
	title    string
	suffix   string // what the labels leave out; unlike the title, it is never abridged
	ticks    []plot.Tick
}

// mostSteps is the most steps between ticks along an axis.
const mostSteps = 6

// NumberAxis returns an axis that holds the values, with a little room to spare.
func NumberAxis(title string, values ...float64) Axis {
	low, high := extent(values)
	spare := (high - low) / 25
	return numbered(title, low-spare, high+spare)
}

// BarAxis returns an axis from exactly 0 to the largest value.
func BarAxis(title string, values ...float64) Axis {
	if high := slices.Max(values); high > tiniestSpan {
		return numbered(title, 0, high)
	}
	return numbered(title, 0, 1)
}

// PercentAxis returns an axis for shares from 0 to high, labelled as percentages.
func PercentAxis(title string, high float64) Axis {
	a := BarAxis(title, 100*high)
	a.Max /= 100
	for i, tick := range a.ticks {
		a.ticks[i] = plot.Tick{Value: tick.Value / 100, Label: tick.Label + "%"}
	}
	return a
}

// tiniestSpan keeps the steps between ticks clear of underflow.
const tiniestSpan = 1e-290

// extent returns the range of the values, widened if floats cannot divide it.
func extent(values []float64) (low, high float64) {
	low, high = slices.Min(values), slices.Max(values)
	size := max(-low, high)
	switch {
	case size < tiniestSpan:
		return -1, 1
	case low == high:
		return low - size/10, high + size/10
	}
	lacking := max(0, 1e-14*size-(high-low))
	return low - lacking/2, high + lacking/2
}

// numbered puts ticks at round numbers. If their labels would share many leading
// digits, those move to the title.
func numbered(title string, low, high float64) Axis {
	a := Axis{Min: low, Max: high, title: title}
	offset := 0.0
	if span := high - low; max(-low, high) > 1e4*span {
		unit := math.Pow(10, math.Ceil(math.Log10(span)))
		offset = math.Round(low/unit) * unit
		a.suffix = strings.Replace(" − "+strconv.FormatFloat(offset, 'g', 15, 64), "− -", "+ ", 1)
	}
	step := roundStep((high - low) / mostSteps)
	first := math.Ceil((low - offset) / step)
	for i := range mostSteps + 1 {
		// The slack keeps a tick that only rounding puts past the end.
		if v := (first + float64(i)) * step; v <= high-offset+step/1e6 {
			a.ticks = append(a.ticks, plot.Tick{Value: offset + v, Label: tickLabel(v, max(offset-low, high-offset))})
		}
	}
	return a
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is at least step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= step {
			return multiple * power
		}
	}
	return 10 * power
}

// shortExponents trims what strconv pads: 2e+06 becomes 2e6.
var shortExponents = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e−", "-", "−")

// tickLabel separates the thousands on an axis that reaches ten of them. So years have no comma.
func tickLabel(v, reach float64) string {
	if reach >= 1e4 && reach < 1e9 && v == math.Round(v) {
		return shortExponents.Replace(humanize.Comma(int64(v)))
	}
	return shortExponents.Replace(strconv.FormatFloat(v, 'g', 6, 64))
}

// thinned drops every other tick until the labels fit side by side in a length.
func (a Axis) thinned(length vg.Length) Axis {
	const gap = 12 // and a browser's font may be wider
	var kept []plot.Tick
	crowded := false
	for i, tick := range a.ticks {
		if i%2 == 0 {
			kept = append(kept, tick)
		}
		if i > 0 {
			before := a.ticks[i-1]
			apart := length * vg.Length((tick.Value-before.Value)/(a.Max-a.Min))
			crowded = crowded || apart < (textWidth(before.Label)+textWidth(tick.Label))/2+gap
		}
	}
	if !crowded {
		return a
	}
	a.ticks = kept
	return a.thinned(length)
}

func (a Axis) configure(to *plot.Axis) {
	to.Min, to.Max, to.Padding = a.Min, a.Max, 0
	to.LineStyle = stroke(gridColour, 0)
	const widestTitle = height - 40 // it may run up the side
	to.Label.Text = fit(a.title, widestTitle-textWidth(a.suffix)) + a.suffix
	to.Label.TextStyle, to.Label.Padding = styled(to.Label.TextStyle), 5
	to.Tick.Marker, to.Tick.Label = plot.ConstantTicks(a.ticks), styled(to.Tick.Label)
	to.Tick.LineStyle, to.Tick.Length = stroke(gridColour, 0.8), 4
}
