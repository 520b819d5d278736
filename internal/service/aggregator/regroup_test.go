package aggregator_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// dgeaQuery has rows in a square of side 0.3 from (corner, corner).
func dgeaQuery(corner float64, rows int) messages.Query {
	query := pipetest.Query(1, rows)
	query.Options.Rule = combine.DGEA
	for i, row := range query.Rows {
		query.Rows[i] = field.Numbers(corner+0.3*row[0].Float(), corner+0.3*row[1].Float())
	}
	return query
}

// sum adds up a counter or gauge over its labels.
func sum(t *testing.T, metrics *prometheus.Registry, name string) (total float64) {
	families, err := metrics.Gather()
	pipetest.Must(t, err)
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			if family.GetName() == name {
				total += metric.GetCounter().GetValue() + metric.GetGauge().GetValue()
			}
		}
	}
	return total
}

// together says which pairs share a group, whatever the groups' numbers.
func together(labels []int) (pairs []bool) {
	for i, a := range labels {
		for _, b := range labels[:i] {
			pairs = append(pairs, a == b)
		}
	}
	return pairs
}

func TestAggregatorsShareEpochsThatFollowTheTraffic(t *testing.T) {
	s := newSite(t)
	s.StartExpert(expert.Config{})
	metrics := []*prometheus.Registry{prometheus.NewRegistry(), prometheus.NewRegistry()}
	var daemons []pipetest.Daemon
	for _, m := range metrics {
		daemons = append(daemons, s.StartAggregator(aggregator.Config{RegroupEvery: 50 * time.Millisecond, Metrics: m}))
	}
	ref := s.Serve("m", pipetest.Regressor(t, 1))
	epochs := s.Registry.FollowEpochs(s.Ctx, zerolog.Nop())

	// Traffic in one corner, until both have regrouped from a window full of it.
	groupsFor := func(corner float64) []bool {
		for _, m := range metrics {
			for before := sum(t, m, "gpstream_rows_total"); sum(t, m, "gpstream_rows_total") == before; {
				_, err := s.Client.Predict(s.Ctx, "m", dgeaQuery(corner, 2048))
				pipetest.Must(t, err)
			}
		}
		seen := max(sum(t, metrics[0], "gpstream_dgea_epoch"), sum(t, metrics[1], "gpstream_dgea_epoch"))
		s.Eventually(func() error {
			result, err := s.Client.Predict(s.Ctx, "m", dgeaQuery(corner, 1))
			stored := epochs.Latest(ref).Grouping
			if err == nil && (stored == nil || float64(stored.Epoch) < seen+3) { // two may have been under way
				err = fmt.Errorf("the epoch is still %d", *result.Epoch)
			}
			return err
		})
		return together(epochs.Latest(ref).Grouping.Labels)
	}
	if first, second := groupsFor(0), groupsFor(0.7); slices.Equal(first, second) {
		t.Error("the groups did not change when the traffic moved")
	}

	// Asking a few experts adds nothing to the windows, so the epoch comes to rest.
	probe := dgeaQuery(0.4, 10)
	probe.Options.Top = 8
	var last *messages.Result
	s.Eventually(func() error {
		before := []float64{sum(t, metrics[0], "gpstream_rows_total"), sum(t, metrics[1], "gpstream_rows_total")}
		for i := 0; i < 2; {
			result, err := s.Client.Predict(s.Ctx, "m", probe)
			pipetest.Must(t, err)
			previous := cmp.Or(last, result)
			if last = result; *result.Epoch != *previous.Epoch {
				return fmt.Errorf("epochs %d and %d", *previous.Epoch, *result.Epoch)
			}
			if !slices.Equal(result.Mean, previous.Mean) {
				t.Fatalf("epoch %d gives two answers", *result.Epoch)
			}
			if sum(t, metrics[i], "gpstream_rows_total") > before[i] {
				i++
			}
		}
		return nil
	})

	for _, d := range daemons {
		d.Stop()
	}
	s.StartAggregator(aggregator.Config{})
	result, err := s.Client.Predict(s.Ctx, "m", probe)
	if err != nil || *result.Epoch < *last.Epoch || *last.Epoch < 6 {
		t.Errorf("epoch %d before a restart; after it %+v, %v", *last.Epoch, result, err)
	}
}
