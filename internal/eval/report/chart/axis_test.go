package chart

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func labels(a Axis) (all []string) {
	for _, tick := range a.ticks {
		all = append(all, tick.Label)
	}
	return all
}

func TestAxisLabels(t *testing.T) {
	at := func(text string) float64 {
		moment, err := time.Parse(time.DateTime, text)
		if err != nil {
			t.Fatal(err)
		}
		return float64(moment.Unix())
	}
	dated := func(from, to string) Axis { return TimeAxis("t", at(from), at(to), false) }
	for name, c := range map[string]struct {
		axis   Axis
		labels []string
		suffix string
	}{
		"around zero":     {NumberAxis("x", -0.3, 0.5), []string{"−0.2", "0", "0.2", "0.4"}, ""},
		"all zero":        {NumberAxis("x", 0, 0), []string{"−1", "−0.5", "0", "0.5", "1"}, ""},
		"millions":        {NumberAxis("x", 0, 8e6), []string{"0", "2,000,000", "4,000,000", "6,000,000", "8,000,000"}, ""},
		"billions":        {NumberAxis("x", 0, 4e9), []string{"0", "1e9", "2e9", "3e9", "4e9"}, ""},
		"years":           {NumberAxis("x", 1990, 2010), []string{"1990", "1995", "2000", "2005", "2010"}, ""},
		"huge offset":     {NumberAxis("x", 1e12, 1e12+4), []string{"0", "1", "2", "3", "4"}, " − 1000000000000"},
		"negative offset": {NumberAxis("x", -1e6, -1e6+4), []string{"0", "1", "2", "3", "4"}, " + 1000000"},
		"crowded":         {BarAxis("x", 6e5).thinned(180), []string{"0", "200,000", "400,000", "600,000"}, ""},
		"shares":          {PercentAxis("x", 1), []string{"0%", "20%", "40%", "60%", "80%", "100%"}, ""},
		"decades":         {dated("1961-03-01 00:00:00", "2024-01-01 00:00:00"), []string{"1960", "1980", "2000", "2020"}, ""},
		"months":          {dated("2023-11-20 00:00:00", "2024-07-10 00:00:00"), []string{"Jan 2024", "Mar 2024", "May 2024", "Jul 2024"}, ""},
		"days":            {dated("2024-02-28 00:00:00", "2024-03-01 00:00:00"), []string{"00:00", "12:00", "00:00", "12:00", "00:00"}, ", from 28 Feb 2024 UTC"},
		"times of day":    {TimeAxis("t", 8*3600, 18*3600, true), []string{"09:00", "12:00", "15:00", "18:00"}, ""},
	} {
		if got := labels(c.axis); !slices.Equal(got, c.labels) || c.axis.suffix != c.suffix {
			t.Errorf("%s: got %q and %q, want %q and %q", name, got, c.axis.suffix, c.labels, c.suffix)
		}
	}
}

func checkAxis(t *rapid.T, a Axis, low, high float64, fewestTicks int) {
	if !(a.Min <= low && high <= a.Max && a.Min < a.Max) || math.IsInf(a.Max-a.Min, 0) {
		t.Fatalf("the axis runs from %g to %g", a.Min, a.Max)
	}
	if distinct := len(slices.Compact(labels(a))); distinct < fewestTicks || distinct != len(a.ticks) || distinct > mostSteps+1 {
		t.Fatalf("the labels are %q", labels(a))
	}
	for _, tick := range a.ticks {
		if place := (tick.Value - a.Min) / (a.Max - a.Min); !(place > -0.05 && place < 1.05) {
			t.Fatalf("tick %s lies at %g of the axis", tick.Label, place)
		}
	}
}

func TestAnyRangeGetsDistinctTicks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		low := rapid.Float64Range(-1e300, 1e300).Draw(t, "low")
		high := low + math.Abs(low)*math.Pow(10, rapid.Float64Range(-20, 3).Draw(t, "relative span"))
		checkAxis(t, NumberAxis("x", low, high), low, high, 2)
	})
}

func TestAnyPeriodGetsDistinctTicks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		low := rapid.Float64Range(-6e10, 1e11).Draw(t, "start")
		high := low + math.Pow(10, rapid.Float64Range(-3, 11).Draw(t, "span"))
		checkAxis(t, TimeAxis("t", low, high, false), low, high, 1)
	})
}
