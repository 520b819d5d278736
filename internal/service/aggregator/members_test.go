package aggregator_test

import (
	"testing"

	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
)

func TestThreeMembersAnswerAsInProcessThroughTheLossOfAnExpert(t *testing.T) {
	s, m := newSite(t), pipetest.Pooled(t)
	lost := s.StartExpert(expert.Config{Replicas: 1})
	s.StartExpert(expert.Config{Replicas: 1})
	s.StartAggregator(aggregator.Config{})
	s.Serve("m", m)
	for round := range 2 {
		for i, rule := range combine.Rules() {
			query := pipetest.Query(uint64(100*round+i), 30)
			query.Options.Rule, query.Quantiles = rule, []float64{0.1}
			if rule == combine.Local {
				query.Samples, query.With = 3, []string{"gradient", "novelty"}
			}
			result, err := submit(s, "m", query)
			pipetest.Must(t, err)
			pipetest.Must(t, m.Check(query, result))
		}
		lost.Conn.Close()
	}
}
