package report

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/score"
)

// mostConfusionClasses is what fits across a phone.
const mostConfusionClasses = 10

// confusionMatrix is a table rather than a chart, so that its counts can be read
// aloud and copied.
type confusionMatrix struct {
	Rows []confusionRow // the columns have the same classes
	// Upright says that the classes' names are short enough to head a column unturned.
	Upright bool
}

type confusionRow struct {
	Class string
	Cells []confusionCell
}

type confusionCell struct {
	Count   int
	Share   float64 // of its row
	Verdict verdict
}

// verdict says what a cell's rows were, and is the name of its style.
type verdict string

const (
	right verdict = "right"
	wrong verdict = "wrong"
	both  verdict = "mixed" // among the folded classes
)

func confusionFigure(scores *score.Classification) figure {
	f := figure{Title: "Confusion", Reading: "Rows are true classes and columns predicted ones; counts off the diagonal are mistakes."}
	names, counts := scores.Classes, scores.Confusion
	if len(names) > mostConfusionClasses {
		names, counts = foldClasses(names, counts)
		f.Note = fmt.Sprintf("The %d classes in most mistakes; the other %d share the last row and column, whose grey cell counts right and wrong alike.",
			len(names)-1, len(scores.Classes)-len(names)+1)
	}
	f.Confusion = &confusionMatrix{Upright: !slices.ContainsFunc(names, func(name string) bool { return len(name) > 3 })}
	for actual, name := range names {
		row, rows := confusionRow{Class: label(name)}, max(1, sum(counts[actual]))
		for _, n := range counts[actual] {
			row.Cells = append(row.Cells, confusionCell{Count: n, Share: float64(n) / float64(rows), Verdict: wrong})
		}
		row.Cells[actual].Verdict = right
		if len(names) < len(scores.Classes) && actual == len(names)-1 {
			row.Cells[actual].Verdict = both
		}
		f.Confusion.Rows = append(f.Confusion.Rows, row)
	}
	return f
}

// foldClasses keeps the classes that take part in most mistakes, and sums the
// others into a last one.
func foldClasses(names []string, counts [][]int) (kept []string, folded [][]int) {
	mistakes := make([]int, len(names))
	for actual := range counts {
		for predicted, n := range counts[actual] {
			if actual != predicted {
				mistakes[actual] += n
				mistakes[predicted] += n
			}
		}
	}
	const others = mostConfusionClasses - 1
	places := slices.Repeat([]int{others}, len(names))
	for place, class := range slices.Sorted(slices.Values(largest(mistakes, others))) {
		places[class], kept = place, append(kept, names[class])
	}
	for range mostConfusionClasses {
		folded = append(folded, make([]int, mostConfusionClasses))
	}
	for actual := range counts {
		for predicted, n := range counts[actual] {
			folded[places[actual]][places[predicted]] += n
		}
	}
	return append(kept, "others"), folded
}

func sum(counts []int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}
