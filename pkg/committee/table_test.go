package committee_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
	"github.com/gpstream/gpstream/pkg/field"
)

func mustTrain(t *testing.T, trainer committee.Trainer, table committee.Table) *committee.Model {
	t.Helper()
	trainer.Options = quick
	model, err := trainer.Train(t.Context(), table)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func TestAFileAndItsRowsGiveOneModel(t *testing.T) {
	rows := houses(60)
	text := "A title\n" + strings.Join(rows.Columns, ";") + "\n"
	for _, row := range rows.Rows {
		text += strings.ReplaceAll(fmt.Sprintf("%s;%s;%s;%s\n", row[0], row[1], row[2], row[3]), ".", ",")
	}
	file := committee.Table{Path: filepath.Join(t.TempDir(), "houses.txt"), Skip: 1, Decimal: "comma"}
	if err := os.WriteFile(file.Path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	trainer := committee.Trainer{Target: "price"}
	fromFile, fromRows := mustTrain(t, trainer, file), mustTrain(t, trainer, rows)
	// Their versions differ, since one remembers the decimal comma.
	a, errA := fromFile.PredictFields(t.Context(), rows.Columns, rows.Rows, combine.Options{})
	b, errB := fromRows.PredictFields(t.Context(), rows.Columns, rows.Rows, combine.Options{})
	if errA != nil || errB != nil || !slices.Equal(a.Mean, b.Mean) || !slices.Equal(a.Variance, b.Variance) {
		t.Errorf("the predictions differ: %v, %v", errA, errB)
	}
	updated, err := fromRows.UpdateTable(t.Context(), file, 0)
	if err != nil {
		t.Fatal(err)
	}
	want, err := fromRows.UpdateTable(t.Context(), rows, 0)
	if err != nil || updated.Version() != want.Version() || updated.Version() == fromRows.Version() {
		t.Errorf("the updates differ, or changed nothing: %v", err)
	}
}

// Each subject has an offset of sd 1, which rows from the same subject give away.
func TestGroupsAndKnownErrorsReachTraining(t *testing.T) {
	table := committee.Table{Columns: []string{"subject", "trait", "error", "score"}}
	for i := range 120 {
		subject := float64(i / 6)
		table.Rows = append(table.Rows, field.Numbers(subject, subject+float64(i%6)/100, 0.1, math.Sqrt2*math.Sin(subject*subject)+0.1*math.Sin(float64(i*i))))
	}
	trainer := committee.Trainer{Target: "score", Ignore: []string{"subject"}, NoiseSD: "error"}
	atRandom := mustTrain(t, trainer, table)
	trainer.HoldBackBy = "subject"
	inGroups := mustTrain(t, trainer, table)
	if got := inGroups.Columns(); len(got) != 1 || got[0] != "trait" {
		t.Errorf("the inputs are %q", got)
	}
	if random, grouped := atRandom.HeldBack().RMSE, inGroups.HeldBack().RMSE; random > 0.4 || grouped < 0.7 {
		t.Errorf("the held-back RMSE is %g at random and %g in groups; want about 0.1 and 1", random, grouped)
	}
}

// At each x one target is 0 and the other is 4, with three times the weight. So their weighted mean is 3.
func TestWeightsReachTrainingUpdatesAndScores(t *testing.T) {
	table := committee.Table{Columns: []string{"x", "w", "y"}}
	for i := range 200 {
		table.Rows = append(table.Rows, field.Numbers(float64(i/2), float64(1+2*(i%2)), float64(4*(i%2))))
	}
	m := mustTrain(t, committee.Trainer{Target: "y", RowWeight: "w"}, table)
	if got := m.Columns(); len(got) != 1 || got[0] != "x" {
		t.Errorf("the inputs are %q", got)
	}
	if got, err := m.Evaluate(t.Context(), table, combine.Options{}); err != nil || got.Rows != 200 || math.Abs(got.RMSE-math.Sqrt(3)) > 0.05 {
		t.Errorf("got %+v, %v; want an RMSE of √3", got, err)
	}

	more := committee.Table{Columns: table.Columns, Rows: [][]field.Value{field.Numbers(1, 0, 1e30), field.Numbers(2, 5, 4)}}
	fromTable, err := m.UpdateTable(t.Context(), more, 0)
	if err != nil {
		t.Fatal(err)
	}
	fromFields, err := m.UpdateFields(t.Context(), []string{"w", "x"}, [][]field.Value{field.Numbers(5, 2)}, field.Numbers(4), 0)
	if err != nil || fromFields.Version() != fromTable.Version() {
		t.Errorf("the updates differ: %v", err)
	}
}

func TestAClassifierIsEvaluated(t *testing.T) {
	got, err := mustTrain(t, committee.Trainer{Target: "place"}, houses(60)).Evaluate(t.Context(), houses(40), combine.Options{})
	if err != nil || got.Rows != 40 || got.Accuracy != 1 || got.Confusion[0][0]+got.Confusion[1][1] != 40 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestErrorsCanBeMatched(t *testing.T) {
	ctx, rule := t.Context(), combine.Options{}
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	trainer := committee.Trainer{Target: "price", Missing: "drop"}
	model := mustTrain(t, trainer, houses(40))
	var file bytes.Buffer
	if err := model.Write(&file); err != nil {
		t.Fatal(err)
	}
	later := bytes.Clone(file.Bytes())
	later[8] = 200 // the format
	short := [][]field.Value{field.Numbers(1)}

	for _, c := range []struct {
		err, want error
		words     string
	}{
		{errorOf(trainer.Train(ctx, committee.Table{})), committee.ErrBadData, "needs a Path"},
		{errorOf(trainer.Train(ctx, committee.Table{Path: "a.csv", Rows: short})), committee.ErrBadData, "give only one"},
		{errorOf(trainer.Train(ctx, committee.Table{Columns: []string{"a", "price"}})), committee.ErrBadData, "no rows"},
		{errorOf(trainer.Train(ctx, committee.Table{Columns: []string{"a", "price"}, Rows: short})), committee.ErrBadData, "row 1 has 1 values"},
		{errorOf(trainer.Train(ctx, committee.Table{Path: "absent.csv"})), fs.ErrNotExist, "absent.csv"},
		{errorOf(trainer.Train(cancelled, houses(40))), context.Canceled, ""},
		{errorOf(model.PredictTable(ctx, houses(5), rule)), committee.ErrMissing, "row 4"},
		{errorOf(model.PredictFields(ctx, nil, short, rule)), committee.ErrBadData, "row 1"},
		{errorOf(model.UpdateFields(ctx, nil, short, nil, 0)), committee.ErrBadData, "one target for each row"},
		{errorOf(model.Evaluate(ctx, committee.Table{Columns: houses(0).Columns}, rule)), committee.ErrBadData, "no complete row"},
		{errorOf(committee.Read(bytes.NewReader(file.Bytes()[:100]))), committee.ErrDamaged, "cut short"},
		{errorOf(committee.Read(bytes.NewReader(later))), committee.ErrTooNew, "format 200"},
	} {
		if !errors.Is(c.err, c.want) || !strings.Contains(c.err.Error(), c.words) {
			t.Errorf("got %v; want %q, with %q", c.err, c.want, c.words)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }
