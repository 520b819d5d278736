package trainer_test

import (
	"math"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// entries passes on those of m's log, up to a revision.
func (s site) entries(revision uint64, each func(labelled.Rows, rowlog.Mark)) {
	s.T.Helper()
	entry, err := catalog.Lookup(s.Ctx, s.Registry.JetStream(), "m")
	pipetest.Must(s.T, err)
	pipetest.Must(s.T, s.Registry.Log("m").Read(s.Ctx, entry.Learning.Base, &entry.Schema, func(rows labelled.Rows, mark rowlog.Mark) error {
		if each(rows, mark); mark.Revision == revision {
			return pull.ErrDone
		}
		return nil
	}))
}

func TestWeightsReachTheLogAndTheLiveScore(t *testing.T) {
	s := newSite(t, 0)
	query := pipetest.Query(1, 3)
	mean := s.predict(query, 0).Mean
	examples := messages.Examples{Rows: query.Rows, Targets: field.Numbers(mean[0]+4, 1e30, mean[2]), Weights: []float64{5, 0, 15}}
	if revision := s.Learn("m", examples); revision != 2 {
		t.Fatalf("the revision is %d, want 2", revision)
	}
	// A quarter of the weight misses by 4.
	if live := s.Learning("m"); math.Abs(*live.RMSE-2) > 0.01 || math.Abs(*live.Coverage-0.75) > 0.01 {
		t.Errorf("the live RMSE is %g and the coverage %g; want 2 and 0.75", *live.RMSE, *live.Coverage)
	}
	if got := s.PulledRows("m").Latest(2).Weights; !slices.Equal(got, []float64{5, 15}) {
		t.Errorf("the pulled rows have the weights %v", got)
	}
}

func TestRowsWithoutWeightsKeepEntriesThatReleasesRead(t *testing.T) {
	s := newSite(t, 0)
	s.aggregator.Stop() // so that the messages wait, and are taken together
	for i, weights := range [][]float64{nil, {2, 3}, nil, nil, {4, 5}} {
		examples := pipetest.Examples(uint64(i), 2, 0)
		examples.Weights = weights
		message, err := examples.Encode(messages.JSON)
		pipetest.Must(t, err)
		_, err = s.Registry.JetStream().Publish(s.Ctx, messages.LearnSubject("m"), message)
		pipetest.Must(t, err)
	}
	s.StartAggregator(aggregator.Config{})
	var formats []int
	var weights []float64
	s.entries(10, func(rows labelled.Rows, mark rowlog.Mark) {
		formats, weights = append(formats, slices.Repeat([]int{mark.Format}, rows.Len())...), append(weights, rows.Weights...)
	})
	if !slices.Equal(formats, []int{1, 1, 2, 2, 1, 1, 1, 1, 2, 2}) || !slices.Equal(weights, []float64{2, 3, 4, 5}) {
		t.Errorf("the rows are in entries of the formats %v, with the weights %v", formats, weights)
	}
}

func TestAStreamSplitsWeightsWithTheirRows(t *testing.T) {
	s := newSite(t, 0)
	const rows = 90_000 // which take several messages, and some of those would have only rows of weight 0
	examples := pipetest.Examples(1, rows, 0)
	examples.Weights = make([]float64, rows)
	examples.Weights[40_000], examples.Weights[rows-2] = 2, 3
	if _, err := s.Client.Learn(s.Ctx, "m", examples); !hasCode(err, messages.TooLarge, "split them") {
		t.Errorf("one message of them gave %v", err)
	}
	for _, err := range s.Client.LearnStream(s.Ctx, "m", slices.Values([]messages.Examples{examples})) {
		pipetest.Must(t, err)
	}
	var learnt labelled.Rows
	s.entries(2, func(rows labelled.Rows, _ rowlog.Mark) { learnt = labelled.Concat(learnt, rows) })
	want := []float64{examples.Targets[40_000].Float(), examples.Targets[rows-2].Float()}
	if !slices.Equal(learnt.Targets, want) || !slices.Equal(learnt.Weights, []float64{2, 3}) {
		t.Errorf("learnt %v with the weights %v", learnt.Targets, learnt.Weights)
	}

	clear(examples.Weights)
	var last error
	for _, err := range s.Client.LearnStream(s.Ctx, "m", slices.Values([]messages.Examples{examples})) {
		last = err
	}
	if !hasCode(last, messages.BadQuery, "every row has the weight 0") {
		t.Errorf("weights of 0 alone gave %v", last)
	}
}
