package trainer_test

import (
	"slices"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestALiveWindowKeepsTheLatestDates(t *testing.T) {
	s, data := newSite(t, 0), pipetest.Data(1, 100)
	data.Schema.RowTime, data.GroupsAreTimes = &schema.Column{Name: "at", Kind: schema.Time}, true
	for second := 100; second > 0; second-- {
		data.Groups = append(data.Groups, float64(second))
	}
	m, err := train.Train(s.Ctx, data, pipetest.Options())
	pipetest.Must(t, err)
	s.ServeLearning("dated", &pipetest.Model{Model: m}, 100)
	at := func(second int64) []field.Value {
		return append(field.Numbers(0.5, 0.5), field.Text(time.Unix(second, 0).UTC().Format(time.RFC3339)))
	}
	undated := append(field.Numbers(0.5, 0.5), field.Value{})
	s.Learn("dated", messages.Examples{Columns: []string{"x1", "x2", "at"}, Rows: [][]field.Value{at(200), at(0), undated}, Targets: field.Numbers(0.1, 0.2, 0.3)})
	want := append(slices.Clone(data.Y[:98]), 0.1, 0.3)
	if got := s.PulledTargets("dated"); !slices.Equal(got, want) {
		t.Errorf("the window has the targets %v", got)
	}

	// Only two of the three learnt rows are left to add to another file.
	options := pipetest.Options()
	options.Seed = 9
	m, err = train.Train(s.Ctx, data, options)
	pipetest.Must(t, err)
	_, _, err = trainer.Publish(s.Ctx, s.Registry, "dated", m, trainer.Terms{Learn: true, Learnt: trainer.Keep}, zerolog.Nop())
	pipetest.Must(t, err)
	if got := s.PulledTargets("dated"); !slices.Equal(got, append(data.Y, 0.1, 0.3)) {
		t.Errorf("the file and the learnt rows end with the targets %v", got[98:])
	}
}
