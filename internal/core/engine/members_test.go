package engine_test

import (
	"bytes"
	"context"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
)

// uncalibrated has a finish that only undoes the scaling, so that its moments are the experts' own.
func uncalibrated(m *model.Model) *model.Model {
	return changed(m, func(h *model.Head) { h.Finish.Calibration, h.Unevenness = finish.Gaussian(), nil })
}

func TestMembersAreMixedByTheirWeightsOverTheirVariances(t *testing.T) {
	t.Parallel()
	m, x := uncalibrated(pipetest.Pooled(t).Model), line([]float64{0.1, 0.1}, []float64{0.9, 0.8}, 20)
	if members := m.Head.Members(); len(members) != 3 || m.Head.Factor(members[1].Head) == m.Head.Factor(members[2].Head) {
		t.Fatal("the model lacks three members in different units")
	}
	var alone []*engine.Prediction
	for _, member := range m.Members() {
		alone = append(alone, ask(t, member, x, combine.Options{Rule: combine.GPoE}, prediction.Request{}))
	}
	pooled := ask(t, m, x, combine.Options{Rule: combine.GPoE}, prediction.Request{})
	for i := range pooled.Mean {
		var means, variances, shares []float64
		for k, member := range m.Head.Members() {
			means, variances = append(means, alone[k].Mean[i]), append(variances, alone[k].Variance[i])
			shares = append(shares, member.Weight/variances[k])
		}
		mean, disagreement := stat.PopMeanVariance(means, shares)
		golden.Near(t, "the mixture", []float64{pooled.Mean[i], pooled.Variance[i]}, []float64{mean, stat.Mean(variances, shares) + disagreement}, 1e-5)
	}
}

func TestGradientsAndDrawsGoThroughTheMembers(t *testing.T) {
	t.Parallel()
	const count = 1500
	m := pipetest.Pooled(t).Model
	wantSlopes(t, "three members", m, line([]float64{-1.5, -0.3}, []float64{2.5, 1.2}, 600), combine.Options{})
	p := ask(t, m, []float64{0.5, 0.5, 0.501, 0.5, 1.3, 0.1}, combine.Options{}, prediction.Request{Samples: count, Seed: 3})
	for i, draws := range p.Samples {
		if ratio := stat.StdDev(draws, nil) / math.Sqrt(p.LatentVariance[i]); math.Abs(ratio-1) > 0.15 {
			t.Errorf("row %d: the draws' sd is %v of latent_sd", i+1, ratio)
		}
	}
	if near, far := stat.Correlation(p.Samples[0], p.Samples[1], nil), stat.Correlation(p.Samples[0], p.Samples[2], nil); near < 0.99 || math.Abs(far) > 0.3 {
		t.Errorf("draws at near rows are correlated by %v, and at far ones by %v", near, far)
	}
}

// planAndEvaluate answers x at a revision of some new rows, which may be nil.
func planAndEvaluate(t *testing.T, m *model.Model, x []float64, growth *engine.Growth) (*engine.Plan, []*engine.Partial) {
	t.Helper()
	plan, err := engine.NewPlanner(m.Head).Plan(x, combine.Options{}, prediction.Request{}, 0)
	pipetest.Must(t, err)
	for i := 0; growth != nil && i < len(plan.Tasks); i++ {
		plan.Tasks[i].Growth, plan.Tasks[i].Log = growth, engine.LogSpan{Revision: growth.Revision()}
	}
	source := func(_ context.Context, shard int) (*model.Shard, error) { return m.Shards[shard], nil }
	var partials []*engine.Partial
	for i, outcome := range engine.NewEvaluator(m.Head, source, engine.NewCache(engine.DefaultMemory)).Evaluate(t.Context(), plan.Tasks) {
		pipetest.Must(t, outcome.Err)
		pipetest.Must(t, plan.Check(i, outcome.Partial))
		partials = append(partials, outcome.Partial)
	}
	return plan, partials
}

func TestAMemberWhoseExpertsAreMissingIsLeftOut(t *testing.T) {
	t.Parallel()
	m, x := uncalibrated(pipetest.Pooled(t).Model), line([]float64{0.1, 0.1}, []float64{0.9, 0.8}, 20)
	plan, partials := planAndEvaluate(t, m, x, nil)
	for i, task := range plan.Tasks {
		if task.Shard < m.Head.Members()[2].FirstShard {
			partials[i] = nil
		}
	}
	got, err := plan.Combine(partials, nil)
	pipetest.Must(t, err)
	golden.Near(t, "the means", got.Mean, ask(t, m.Members()[2], x, combine.Options{}, prediction.Request{}).Mean, 1e-9)
}

func TestNewRowsReachEveryMember(t *testing.T) {
	t.Parallel()
	m, x := uncalibrated(pipetest.Pooled(t).Model), []float64{0.5, 0.5}
	before := ask(t, m, x, combine.Options{}, prediction.Request{}).Mean[0]
	growth := engine.NewGrowth(m.Head, 0)
	growth.Add(labelled.FromCoded(&m.Head.Schema, line([]float64{0.48, 0.48}, []float64{0.52, 0.52}, 200), slices.Repeat([]float64{before + 1}, 200)), 200)
	for k, member := range m.Head.Members() {
		plan, partials := planAndEvaluate(t, m, x, growth)
		for i, task := range plan.Tasks {
			if own := task.Shard - member.FirstShard; own < 0 || own >= len(member.Head.Shards) {
				partials[i] = nil
			}
		}
		p, err := plan.Combine(partials, nil)
		if pipetest.Must(t, err); math.Abs(p.Mean[0]-before-1) > 0.25 {
			t.Errorf("member %d moved by %v towards rows that are 1 higher", k, p.Mean[0]-before)
		}
	}
}

func TestMembersReadBackFromAFile(t *testing.T) {
	t.Parallel()
	m, x := pipetest.Pooled(t).Model, line([]float64{0, 0}, []float64{1, 1}, 50)
	var file bytes.Buffer
	pipetest.Must(t, m.Write(&file))
	read, err := model.Read(&file)
	pipetest.Must(t, err)
	for _, rule := range combine.Rules() {
		if o := (combine.Options{Rule: rule}); !reflect.DeepEqual(ask(t, read, x, o, prediction.Request{}), ask(t, m, x, o, prediction.Request{})) {
			t.Errorf("rule %s answers differently", rule)
		}
	}
}
