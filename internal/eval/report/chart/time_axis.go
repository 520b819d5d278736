package chart

import (
	"math"
	"time"

	"gonum.org/v1/plot"
)

const (
	day   = 24 * time.Hour
	month = 2629746 * time.Second // on average
	year  = 12 * month

	// mostTimeSteps is lower than for numbers, since the labels are wider.
	mostTimeSteps = 5
)

var timeSteps = []time.Duration{
	time.Second, 5 * time.Second, 15 * time.Second, 30 * time.Second,
	time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute,
	time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour,
	day, 2 * day, 4 * day, 7 * day, 14 * day, month, 2 * month, 3 * month, 6 * month, year,
}

// TimeAxis returns an axis for seconds since 1970 UTC or, if timeOfDay, since midnight.
func TimeAxis(title string, low, high float64, timeOfDay bool) Axis {
	if high-low < 2 {
		return NumberAxis(title+", in seconds", low, high)
	}
	spare := (high - low) / 25
	a := Axis{Min: low - spare, Max: high + spare, title: title}
	step := timeStep((a.Max - a.Min) / mostTimeSteps)
	moments := momentsWithin(a.Min, a.Max, step)

	// What the labels leave out goes in the title.
	var label, rest string
	switch {
	case step < time.Minute.Seconds():
		label, rest = time.TimeOnly, "2 Jan 2006 UTC"
	case step < day.Seconds():
		label, rest = "15:04", "2 Jan 2006 UTC"
	case step < month.Seconds():
		label, rest = "2 Jan", "2006"
	case step < year.Seconds():
		label = "Jan 2006"
	default:
		label = "2006"
	}
	if rest != "" && !timeOfDay {
		a.suffix = ", from " + moments[0].Format(rest)
	}
	for _, moment := range moments {
		a.ticks = append(a.ticks, plot.Tick{Value: float64(moment.Unix()), Label: moment.Format(label)})
	}
	return a
}

// timeStep returns the shortest round step of at least so many seconds.
func timeStep(seconds float64) float64 {
	for _, step := range timeSteps {
		if step.Seconds() >= seconds {
			return step.Seconds()
		}
	}
	return roundStep(seconds/year.Seconds()) * year.Seconds()
}

// momentsWithin lists the multiples of a step, by the calendar from a month up.
// There is at least one, since no step is over five times the one before it.
func momentsWithin(low, high, step float64) (moments []time.Time) {
	nth := func(n int64) time.Time { return time.Unix(n*int64(step), 0).UTC() }
	n := int64(math.Floor(low / step))
	if months := int64(math.Round(step / month.Seconds())); step >= month.Seconds() {
		nth = func(n int64) time.Time { return time.Date(0, time.Month(1+n*months), 1, 0, 0, 0, 0, time.UTC) }
		n = int64(time.Unix(int64(low), 0).UTC().Year()-1) * 12 / months
	}
	for ; float64(nth(n).Unix()) <= high; n++ {
		if float64(nth(n).Unix()) >= low {
			moments = append(moments, nth(n))
		}
	}
	return moments
}
