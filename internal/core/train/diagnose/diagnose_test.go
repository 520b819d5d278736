package diagnose_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/core/train/diagnose"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/outliers"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/internal/core/train/search"
	"github.com/gpstream/gpstream/internal/core/train/target"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

func TestADiagnosticOnlySpeaks(t *testing.T) {
	data, o := synthetic.Arm(80, 2, 1), recipe.Options{Map: recipe.NoMap, Kernel: "matern32", Transform: "none"}
	data.Y[7] = 1e5
	m, err := train.Train(t.Context(), data, o)
	pipetest.Must(t, err)
	parts, err := m.Encode()
	pipetest.Must(t, err)

	sound := search.Rough(plainfit.Fitter{Options: o, Workers: plainfit.ThisProcess(), Progress: func(string, int, int) {}})
	failing := func(context.Context, *model.Head, observe.Units) (heldback.Batches, error) {
		return nil, errors.New("no fit")
	}
	for names, rough := range map[bool]target.CrossPredict{true: sound, false: failing} {
		h, err := model.DecodeHead(parts.Head)
		pipetest.Must(t, err)
		units, y := observe.Singly(&data, partition.Even(80, 1)[0], 1), slices.Clone(data.Y)
		finder := outliers.Finder{Plain: search.Plain(h, units), Target: target.Of(h, &data, rough), Rough: rough}
		warnings := diagnose.Case{Head: h, Units: units, Finder: finder}.Warnings(t.Context())
		if slices.ContainsFunc(warnings, func(w model.Warning) bool { return w.Cause == model.WildTargets }) != names {
			t.Errorf("with a fit that works: %v; got %v", names, warnings)
		}
		if untouched, _ := model.DecodeHead(parts.Head); !reflect.DeepEqual(h, untouched) || !slices.Equal(y, data.Y) {
			t.Error("looking changed the model or the table")
		}
	}
}
