//go:build unix

package e2e

import (
	"regexp"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/service/gateway"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

var (
	metricName      = regexp.MustCompile(`gpstream_\w+`)
	histogramSeries = regexp.MustCompile(`_(bucket|sum|count)$`)
)

func TestAlertsAndDashboardUseMetricsThatExist(t *testing.T) {
	t.Parallel()
	metrics := prometheus.NewRegistry()
	s := pipetest.NewSite(t, broker.Config{}, registry.Storage{})
	s.StartExpert(expert.Config{Metrics: metrics})
	s.StartAggregator(aggregator.Config{Metrics: metrics})
	s.StartTrainer(trainer.Config{Metrics: metrics})
	web, err := gateway.Start(gateway.Config{Address: freeAddress(t), Metrics: metrics})
	pipetest.Must(t, err)
	defer web.Close()

	// Not a scrape, which leaves out a labelled counter until it first counts.
	descriptions := make(chan *prometheus.Desc)
	go func() { metrics.Describe(descriptions); close(descriptions) }()
	exported := make(map[string]bool)
	for description := range descriptions {
		exported[metricName.FindString(description.String())] = true
	}

	for path, text := range opsFiles(t, "prometheus/alerts.yaml", "grafana/*.json", "kubernetes/scaling.yaml") {
		names := metricName.FindAllString(text, -1)
		if len(names) == 0 {
			t.Errorf("%s names no metric", path)
		}
		for _, name := range names {
			if !exported[name] && !exported[histogramSeries.ReplaceAllString(name, "")] {
				t.Errorf("%s uses %s, which no daemon exports", path, name)
			}
		}
	}
}
