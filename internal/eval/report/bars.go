package report

import (
	"cmp"
	"slices"

	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

type bar struct {
	name   string
	value  float64
	colour chart.Colour
}

// shareBars charts shares of 0 to 1.
func shareBars(title string, bars []bar) *chart.Chart {
	return barChart(chart.PercentAxis(title, longest(bars)), bars, percent)
}

func longest(bars []bar) (value float64) {
	for _, b := range bars {
		value = max(value, b.value)
	}
	return value
}

// barChart charts values of 0 or more, each with its figure beside it.
func barChart(axis chart.Axis, bars []bar, format func(float64) string) *chart.Chart {
	rows := make([]chart.Row, len(bars))
	for i, b := range bars {
		rows[i] = chart.Row{Name: b.name, Value: format(b.value)}
	}
	c := chart.NewRows(axis, rows)
	for i, b := range bars {
		c.Bar(i, 0, b.value, b.colour)
	}
	return c.Chart
}

// largest returns the places of at most n values, from the largest down. Equal
// values keep their order.
func largest[T cmp.Ordered](values []T, n int) []int {
	places := make([]int, len(values))
	for i := range places {
		places[i] = i
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return places[:min(n, len(places))]
}
