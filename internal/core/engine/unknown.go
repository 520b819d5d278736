package engine

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/combine"
)

// A row may have an input that the model knows nothing of: a gap in a column that
// had next to none, or a level that it has no feature for. That input is integrated
// out. The row is asked once for each of the model's typical rows, with their value
// in its place, and the answers are mixed.

// usedColumn is a column that the map has features of.
type usedColumn struct {
	first, width int
	relevance    float64
	knowsGaps    bool
	knowsLevel   []bool // nil unless it is categorical; and if it is numbered, for then the levels without a feature are many, and have a place together
}

func usedColumns(h *model.Head) (columns []usedColumn) {
	if h.TypicalRows == nil {
		return nil
	}
	origins := h.Schema.Origins()
	all := make([]usedColumn, len(h.Schema.Inputs))
	for _, f := range h.Map.Features {
		c, input := &all[origins[f.Input]], &h.Schema.Inputs[origins[f.Input]]
		if c.width == 0 {
			c.first, _ = slices.BinarySearch(origins, origins[f.Input])
			c.width = input.Width()
			if input.Kind == schema.Categorical && !input.Numbered {
				c.knowsLevel = h.Map.Placed(input, c.first)
			}
		}
		c.knowsGaps = c.knowsGaps || f.Kind == inputmap.Gap
	}
	for _, r := range h.Relevances() {
		all[r.Column].relevance = r.Share
	}
	return slices.DeleteFunc(all, func(c usedColumn) bool { return c.width == 0 })
}

// doubt returns 0 if the model knows the row's value in the column. Otherwise it
// is the factor on the variance between the answers for the typical values.
func (c *usedColumn) doubt(row []float64) float64 {
	cell := row[c.first:][:c.width]
	switch {
	case math.IsNaN(cell[0]) && !c.knowsGaps:
		return 1
	case math.IsNaN(cell[0]) || c.knowsLevel == nil:
		return 0
	}
	for level, v := range cell {
		if v != 0 && c.knowsLevel[level] {
			return 0
		}
	}
	// A new level is one more draw from a spread that only so many have shown. One factor
	// is for the doubt about their mean, and about one more for that about their spread.
	levels := float64(min(max(c.width, 2), inputmap.StandIns))
	return math.Pow((levels+1)/(levels-1), 2)
}

func (p *memberPlanner) doubt(row []float64) (most float64) {
	for i := range p.columns {
		most = max(most, p.columns[i].doubt(row))
	}
	return most
}

// misplaced is [Planner.Misplaced] for one coded row.
func (p *memberPlanner) misplaced(row []float64) (variance float64) {
	for i := range p.columns {
		if c := &p.columns[i]; c.doubt(row) > 0 {
			variance += c.relevance
		}
	}
	return variance
}

// askedRows is [Planner.AskedRows] for one member.
func (p *memberPlanner) askedRows(x []float64) (rows int) {
	hasLevels := slices.ContainsFunc(p.columns, func(c usedColumn) bool { return c.knowsLevel != nil })
	if !hasLevels && !floats.HasNaN(x) {
		return len(x) / p.width
	}
	for row := range slices.Chunk(x, p.width) {
		rows += copies(p.doubt(row))
	}
	return rows
}

func copies(doubt float64) int {
	if doubt > 0 {
		return inputmap.StandIns
	}
	return 1
}

// askedRows are the rows that the experts are asked for a query's.
type askedRows struct {
	given, x []float64          // the query's coded rows, and the asked ones
	doubts   []float64          // for each of the query's rows; nil if all are 0
	firsts   []int              // with them, the first that is asked for each
	outlooks []inputmap.Outlook // for each asked row; nil if the model has no extent
}

// span is some asked rows.
type span struct{ first, count int }

// span returns those that are asked for one of the query's rows.
func (a askedRows) span(row int) span {
	if a.doubts == nil {
		return span{row, 1}
	}
	return span{a.firsts[row], copies(a.doubts[row])}
}

// each yields the spans of so many of the query's rows.
func (a askedRows) each(rows int) iter.Seq2[int, span] {
	return func(yield func(int, span) bool) {
		for i := range rows {
			if !yield(i, a.span(i)) {
				return
			}
		}
	}
}

// standIn returns the rows to ask for the coded rows x.
func (p *memberPlanner) standIn(x []float64) askedRows {
	asked := askedRows{given: x}
	if rows := p.askedRows(x); rows*p.width > len(x) {
		expanded := make([]float64, 0, rows*p.width)
		for row := range slices.Chunk(x, p.width) {
			doubt := p.doubt(row)
			asked.doubts, asked.firsts = append(asked.doubts, doubt), append(asked.firsts, len(expanded)/p.width)
			for k := range copies(doubt) {
				expanded = append(expanded, row...)
				p.replaceUnknown(expanded[len(expanded)-p.width:], p.head.TypicalRows[k*p.width:])
			}
		}
		x = expanded
	}
	if p.head.Extent.Ranges != nil || p.head.Extent.Gaps != nil {
		asked.outlooks = make([]inputmap.Outlook, len(x)/p.width)
		for i := range asked.outlooks {
			asked.outlooks[i] = p.head.Extent.At(x[i*p.width:])
		}
	}
	asked.x = x
	return asked
}

func (p *memberPlanner) replaceUnknown(row, typical []float64) {
	for i := range p.columns {
		if c := &p.columns[i]; c.doubt(row) > 0 {
			copy(row[c.first:][:c.width], typical[c.first:])
		}
	}
}

// gather turns the posterior of the asked rows into that of the query's. It adds
// the trend, and replaces the answers for each row's stand-ins by their mixture.
func (a askedRows) gather(post posterior, outputs int) posterior {
	post.doubt, post.outside = make([]float64, len(post.pooled)), make([]float64, len(post.pooled)/outputs)
	for i, o := range a.outlooks {
		post.outside[i] = o.Outside
		if outputs == 1 {
			post.pooled[i].Mean += o.Trend
			post.doubt[i] = o.Variance
		}
	}
	if a.doubts == nil {
		return post
	}
	mixed, first := posterior{expertMeans: post.expertMeans, unmixed: post.pooled}, 0
	for _, doubt := range a.doubts {
		count := copies(doubt)
		average := func(value func(row int) float64) (sum float64) {
			for row := first; row < first+count; row++ {
				sum += value(row)
			}
			return sum / float64(count)
		}
		for c := range outputs {
			mean := average(func(row int) float64 { return post.pooled[row*outputs+c].Mean })
			variance := average(func(row int) float64 { return post.pooled[row*outputs+c].Variance })
			mixed.pooled = append(mixed.pooled, combine.Gaussian{Mean: mean, Variance: variance})
			mixed.doubt = append(mixed.doubt, average(func(row int) float64 {
				return post.doubt[row*outputs+c] + doubt*math.Pow(post.pooled[row*outputs+c].Mean-mean, 2)
			}))
		}
		if post.scales != nil {
			mixed.scales = append(mixed.scales, average(func(row int) float64 { return post.scales[row] }))
		}
		mixed.outside = append(mixed.outside, average(func(row int) float64 { return post.outside[row] }))
		first += count
	}
	return mixed
}
