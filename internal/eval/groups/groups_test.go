package groups

import (
	"fmt"
	"math"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
)

func TestRowsAreSplitByLevelOrByFifth(t *testing.T) {
	keysOf := func(c schema.Column, values ...float64) (keys []Key) {
		for _, v := range values {
			keys = append(keys, Of(&c, []float64{v}))
		}
		return keys
	}
	number, gap := schema.Column{Kind: schema.Numeric}, math.NaN()
	for want, keys := range map[string][]Key{
		"[{1 to 2 [8 9]} {3 to 4 [6 7]} {5 to 6 [4 5]} {7 to 8 [2 3]} {9 to 10 [0 1]}]": keysOf(number, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1),
		"[{0 [0 1 2 3 4]} {1 [5]} {2 to 3 [6 7]} {4 to 5 [8 9]}]":                       keysOf(number, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5),
		"[{2 [1 2]} {10 [0]} {(missing) [3]}]":                                          keysOf(number, 10, 2, 2, gap),
		"[{(missing) [0]}]":                                                             keysOf(number, gap),
		"[{1970-01-01 01:00:00 [1]} {1970-01-02 [0]}]":                                  keysOf(schema.Column{Kind: schema.Time}, 86400, 3600),
		"[{10 [1]} {9 [2]} {town [0 3]}]":                                               {Level("town"), {"10", 10}, {"9", 9}, Level("town")},
	} {
		if got := fmt.Sprint(Split(keys)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
