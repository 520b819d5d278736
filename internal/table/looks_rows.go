package table

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// commonWidth returns the number of cells that data rows have. Rows vote by the
// values in them, so that a long preamble does not outvote a short table.
func commonWidth(rows []record) int {
	votes, width := map[int]int{}, 0
	for _, row := range rows {
		n := len(row.cells)
		votes[n] += min(n, 2)
		for _, c := range row.cells {
			if looksLikeValue(c) {
				votes[n] += 2
			}
		}
		if votes[n] >= votes[width] {
			width = n
		}
	}
	return width
}

// holdsNames reports whether there are names, and row has them all.
func holdsNames(row record, names []string) bool {
	found, err := schema.MatchNames(names, row.texts())
	return len(names) > 0 && (err != nil || !slices.Contains(found, schema.NotFound)) // a repeated name is reported later
}
