package engine

import (
	"fmt"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
)

// Combine turns the partials, one for each task, into predictions. A nil partial leaves that task's
// experts out. A member with no expert left for a row is left out too, and a row with none at all gets the prior.
// The grouping is for DGEA, and is the leader's; nil stands for the model's epoch 0.
func (p *Plan) Combine(partials []*Partial, grouping *model.Grouping) (*Prediction, error) {
	said, err := p.hear(partials, grouping)
	if err != nil {
		return nil, err
	}
	p.head = narrowed(p.planner.head, p.Narrowing)
	out := p.finish(said)
	extras := p.members[0].rule.extras
	if extras.Slopes {
		p.setGradients(&out.Prediction, said)
	}
	observations := p.observe(out)
	out.Above = chancesAbove(observations, p.request.Above)
	if extras.Draws > 0 {
		p.setDraws(&out.Prediction, said, observations)
	}
	return out, nil
}

func narrowed(h *model.Head, factor float64) *model.Head {
	if h.Finish == nil || factor == 0 || factor == 1 {
		return h
	}
	h = new(*h)
	h.Finish = h.Finish.Narrowed(factor)
	return h
}

// memberAnswer is what one member made of its experts' replies.
type memberAnswer struct {
	plan    *memberPlan
	replies *replies
	posterior
}

// memberAnswers has one for each member, the leader first.
type memberAnswers []memberAnswer

func (p *Plan) hear(partials []*Partial, grouping *model.Grouping) (said memberAnswers, err error) {
	if len(partials) != len(p.Tasks) {
		return nil, fmt.Errorf("%d partials for %d tasks", len(partials), len(p.Tasks))
	}
	for _, m := range p.members {
		own := partials[:len(m.tasks)]
		a := memberAnswer{plan: m, replies: m.collect(own)}
		if a.posterior, err = m.pool(a.replies, grouping); err != nil {
			return nil, err
		}
		a.units = m.collectUnits(own, a.fromBase)
		said, partials, grouping = append(said, a), partials[len(own):], nil
	}
	return said, nil
}

// share sets each member's share of a row, given their answers for one of its outputs in the leader's units.
func (said memberAnswers) share(shares []float64, row int, answers []finish.Row) {
	anyHeard := false
	for k := range said {
		anyHeard = anyHeard || said[k].heard(row)
	}
	for k := range said {
		if shares[k] = said[k].plan.planner.weight; anyHeard && !said[k].heard(row) {
			shares[k] = 0
		}
	}
	finish.Share(shares, answers)
}

// atNewInputs sets the members' answers for a row of a regression, in the leader's units, and their shares.
func (said memberAnswers) atNewInputs(answers []finish.Row, shares []float64, row int) {
	for k := range said {
		answers[k] = said[k].unfinished(row).Times(said[k].plan.planner.factor)
	}
	said.share(shares, row, answers)
}

func (a *memberAnswer) heard(row int) bool { return a.unheard == nil || !a.unheard[row] }

// pool returns a row for each output of each of the query's. They are the answers for new inputs,
// unless atUnits says to take in the units that the model has at those very inputs.
func (said memberAnswers) pool(atUnits bool) []finish.Row {
	outputs := said[0].plan.rule.head.Outputs()
	pooled := make([]finish.Row, len(said[0].pooled))
	own, answers, shares := make([]finish.Row, len(said)*outputs), make([]finish.Row, len(said)), make([]float64, len(said))
	for row := range len(pooled) / outputs {
		for k := range said {
			a, rows := &said[k], own[k*outputs:][:outputs]
			for c := range rows {
				rows[c] = a.unfinished(row*outputs + c)
			}
			if atUnits && a.units != nil && a.units[row].Rows > 0 {
				atUnit(a.plan.rule.head, rows, a.units[row])
			}
		}
		if len(said) == 1 { // whose share is 1, and whose units are the leader's
			copy(pooled[row*outputs:], own)
			continue
		}
		for c := range outputs {
			for k := range said {
				answers[k] = own[k*outputs+c].Times(said[k].plan.planner.factor)
			}
			said.share(shares, row, answers)
			pooled[row*outputs+c] = finish.Pool(answers, shares)
		}
	}
	return pooled
}

// unfinished returns an entry of the posterior as a finish or a link takes it, in the member's own units.
func (a *memberAnswer) unfinished(i int) finish.Row {
	r, g := &a.plan.rule, a.pooled[i]
	h, latent := r.head, r.latent(g)
	observed := g.Variance + (h.Noise() - r.addedNoise())
	row := finish.Row{
		Mean: g.Mean, Latent: latent, Noise: max(observed-latent, 0), Scale: 1, Doubt: a.doubt[i],
		Unexplained: min(latent/unexplainedAt(h), 1), Relative: latent / min(h.Params.Signal, 1),
	}
	if a.scales != nil {
		row.Scale = a.scales[i]
	}
	if h.Classifier != nil {
		row.Mean = h.Scaling.TargetCentres[i%h.Outputs()] + h.Scaling.TargetScale*g.Mean
		row.Doubt *= h.Scaling.TargetScale * h.Scaling.TargetScale
	}
	if a.fromBase != nil {
		a.fromBase[i].addTo(&row)
	}
	return row
}
