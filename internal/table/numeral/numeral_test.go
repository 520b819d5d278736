package numeral_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/table/numeral"
)

func TestPlainNumbersAreReadAsStrconvReadsThem(t *testing.T) {
	const letters = "00123456789.-"
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200_000 {
		cell := make([]byte, rng.IntN(19))
		for i := range cell {
			cell[i] = letters[rng.IntN(len(letters)-min(i, 1)*rng.IntN(3))]
		}
		text, allowPoint := string(cell), rng.IntN(4) > 0
		want, err := strconv.ParseFloat(text, 64)
		valid := err == nil && (allowPoint || !strings.Contains(text, "."))
		if got, ok := numeral.ParsePlain(text, allowPoint); ok != valid || ok && math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%q gave %v, %v; want %v, %v", text, got, ok, want, valid)
		}
	}
}
