package sniff

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// CommonWidth returns the number of cells that data rows have. Rows vote by the
// values in them, so that a long preamble does not outvote a short table.
func CommonWidth(rows []source.Record) int {
	votes, width := map[int]int{}, 0
	for _, row := range rows {
		n := len(row.Cells)
		votes[n] += min(n, 2)
		for _, c := range row.Cells {
			if LooksLikeValue(c) {
				votes[n] += 2
			}
		}
		if votes[n] >= votes[width] {
			width = n
		}
	}
	return width
}

// HoldsNames reports whether there are names, and texts has them all.
func HoldsNames(texts, names []string) bool {
	found, err := schema.MatchNames(names, texts)
	return len(names) > 0 && (err != nil || !slices.Contains(found, schema.NotFound)) // a repeated name is reported later
}
