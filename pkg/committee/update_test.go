package committee_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
	"github.com/gpstream/gpstream/pkg/field"
)

// newestFirst returns a row for each of some days. The target is near 10 from day 100 on, and near 0 before.
func newestFirst(last, first int) committee.Table {
	random, table := rand.New(rand.NewPCG(uint64(last), 1)), committee.Table{Columns: []string{"date", "x", "y"}}
	for day := last; day >= first; day-- {
		x, date := random.Float64(), time.Date(2024, 1, day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		table.Rows = append(table.Rows, []field.Value{field.Text(date), field.Number(x), field.Number(10*float64(min(day/100, 1)) + x + 0.1*random.NormFloat64())})
	}
	return table
}

func TestAWindowKeepsTheLatestDatesInWhateverOrderTheyCame(t *testing.T) {
	t.Parallel()
	for _, ignored := range [][]string{nil, {"date"}} {
		trainer := committee.Trainer{Target: "y", HoldBackBy: "date", Ignore: ignored, Options: committee.Options{Map: "none", Kernel: "se", Transform: "none", CellSize: 64}}
		m, err := trainer.Train(t.Context(), newestFirst(199, 50))
		pipetest.Must(t, err)
		m, err = m.UpdateTable(t.Context(), newestFirst(49, 1), 100) // which come late, and are too old to keep
		pipetest.Must(t, err)
		scores, err := m.Evaluate(t.Context(), newestFirst(198, 100), combine.Options{})
		if pipetest.Must(t, err); scores.RMSE > 2.5 { // with half of its rows from the early days, a model would be off by 4 or more
			t.Errorf("ignoring %v, the RMSE on the latest days is %.2f", ignored, scores.RMSE)
		}
	}
}
