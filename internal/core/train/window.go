package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
)

// isDated reports whether the draft's rows have times, by which training held back the latest.
func (d Draft) isDated() bool { return d.Head.Summary.HeldBackBy == model.LatestRows }

// within keeps the latest so many rows, or all for 0: by their times if they have any, and else as they came.
// They stay in the order that they came, so the fresh ones are still the last.
func (d Draft) within(window int) Draft {
	rows := d.Table.Len()
	if window <= 0 || rows <= window {
		return d
	}
	order := make([]int, rows)
	for i := range order {
		order[i] = i
	}
	if times := d.times(); times != nil {
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(times[a], times[b]), a-b) })
	}
	kept := order[rows-window:]
	slices.Sort(kept)
	seen, _ := slices.BinarySearch(kept, rows-d.Head.History.Fresh)
	d.Table, d.Head.History.Fresh = d.Table.Pick(kept), window-seen
	return d
}

// times has one for each row, or is nil. A row without one is as late as any that came before it.
func (d Draft) times() []float64 {
	if !d.isDated() {
		return nil
	}
	times, latest := groupsOf(&d.Head, d.Table), math.Inf(-1)
	for i, time := range times {
		if math.IsNaN(time) {
			times[i] = latest
		}
		latest = max(latest, times[i])
	}
	return times
}

// groupsOf returns a copy of what a model's rows are held back by, with NaN where it is not known; or nil.
func groupsOf(h *model.Head, table labelled.Rows) []float64 {
	groups := slices.Clone(table.Groups)
	for at := h.GroupInput - 1; at >= 0 && at < len(table.Values); at += len(table.Levels) {
		groups = append(groups, table.Values[at])
	}
	return groups
}
