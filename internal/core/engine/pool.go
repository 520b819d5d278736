package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/pkg/combine"
)

// posterior is a committee's pooled answer, in scaled units and the rule's space.
type posterior struct {
	pooled      []combine.Gaussian    // a column for each output
	scales      []float64             // a row's calibration; nil if the rule has none
	doubt       []float64             // as [finish.Row] has it, for each of pooled
	outside     []float64             // for each row, as [inputmap.Outlook] has it
	expertMeans []float64             // see [Prediction]
	unmixed     []combine.Gaussian    // for each asked row, if there are stand-ins among them
	fromBase    []baseAnswer          // for each of pooled; nil if the model has nothing of the kind
	unheard     []bool                // for each row, that none of its experts answered; nil if all did
	units       []observe.Observation // for each row, the model's at its inputs; nil if it was asked for none
}

// replies holds all that came back for a plan, by row.
type replies struct {
	rule  rule
	whole bool   // no partial is missing
	heard []bool // for each row, that some partial has it
	bases []combine.Gaussian
	// One of these is set, by the rule's kind of reply.
	pools   []combine.Pool
	singles []single // rule.asked() for each row, by rank
}

// single points to one expert's answer for one row; partial is nil if there is none.
type single struct {
	partial     *Partial
	entry, cell int32
}

func (p *memberPlan) pool(s *replies, grouping *model.Grouping) (posterior, error) {
	r, outputs := p.rule, p.rule.head.Outputs()
	out := posterior{pooled: make([]combine.Gaussian, p.rows*outputs)}
	switch {
	case r.grouped:
		labels, err := p.planner.labels.get(cmp.Or(grouping, r.head.Grouping), r)
		if err != nil {
			return posterior{}, err
		}
		s.poolInGroups(out.pooled, labels)
		if r.Top == 0 && s.whole {
			out.expertMeans = s.means(r.head.Nodes(), r.head.CellOf)
		}
	case r.reply == eachExpert:
		out.scales = s.poolSingles(out.pooled, p.routes.logFades)
	case r.reply == jointPrediction:
		for i, pool := range s.pools {
			out.pooled[i] = cmp.Or(pool.Gaussian, r.prior())
		}
	default:
		for i, pool := range s.pools {
			out.pooled[i] = r.formula.Finish(pool, s.bases[i/outputs])
		}
	}
	out = p.asked.gather(out, outputs)
	for i, g := range out.pooled {
		if err := g.Validate(); err != nil {
			return posterior{}, fmt.Errorf("row %d: rule %s failed: %w", i/outputs+1, r.Rule, err)
		}
	}
	out.fromBase = p.planner.askBase(p.asked.given)
	if !s.whole {
		for _, asked := range p.asked.each(len(out.pooled) / outputs) {
			out.unheard = append(out.unheard, !slices.Contains(s.heard[asked.first:][:asked.count], true))
		}
	}
	return out, nil
}

// collect sorts the partials by row. It goes in the order of the tasks, so the
// order in which they arrived cannot change the rounding.
func (p *memberPlan) collect(partials []*Partial) *replies {
	r, outputs := p.rule, p.rule.head.Outputs()
	s := &replies{rule: r, whole: !slices.Contains(partials, nil), heard: make([]bool, p.rows), bases: slices.Repeat([]combine.Gaussian{r.prior()}, p.rows)}
	if r.reply != eachExpert {
		s.pools = make([]combine.Pool, p.rows*outputs)
	} else {
		s.singles = make([]single, p.rows*r.asked())
	}
	for i, partial := range partials {
		if partial == nil {
			continue
		}
		entry := int32(0)
		for own, row := range p.origins[i] {
			s.bases[row], s.heard[row] = r.baseOf(partial, own), true
			if s.singles == nil {
				s.merge(int(row), partial, own)
				continue
			}
			for rank, cell := range r.asks(p.tasks[i], own) {
				s.singles[int(row)*r.asked()+rank] = single{partial: partial, entry: entry, cell: int32(cell)}
				entry++
			}
		}
	}
	return s
}

// merge adds the pools in one row of a partial to those of a row of the replies.
func (s *replies) merge(row int, p *Partial, own int) {
	outputs := s.rule.head.Outputs()
	for c := range outputs {
		pool := combine.Pool{Gaussian: p.gaussian(own*outputs + c)}
		if s.rule.reply == pooledSum {
			pool.LogWeight = p.LogWeight[own*outputs+c]
		}
		s.pools[row*outputs+c] = s.rule.formula.Merge(s.pools[row*outputs+c], pool)
	}
}

// row returns the places for a row's experts.
func (s *replies) row(i int) []single { return s.singles[i*s.rule.asked():][:s.rule.asked()] }

// poolSingles fills pooled, and returns each row's weighted mean scale if the rule calibrates.
func (s *replies) poolSingles(pooled []combine.Gaussian, logFades []float64) (scales []float64) {
	f, outputs := s.rule.formula, s.rule.head.Outputs()
	if s.rule.calibrated {
		scales = slices.Repeat([]float64{1}, len(pooled))
	}
	for i := range pooled {
		base, first := s.bases[i/outputs], true
		var pool combine.Pool
		for rank, expert := range s.row(i / outputs) {
			if expert.partial == nil {
				continue
			}
			term := f.Weigh(expert.partial.opinion(int(expert.entry)*outputs+i%outputs), base, first)
			if logFades != nil {
				term.LogWeight += logFades[i/outputs*s.rule.asked()+rank]
			}
			if pool = f.Merge(pool, term); scales != nil {
				share := 1.0
				if !first {
					share = math.Exp(term.LogWeight - pool.LogWeight)
				}
				scales[i] = (1-share)*scales[i] + share*expert.partial.Scale[expert.entry]
			}
			first = false
		}
		pooled[i] = f.Finish(pool, base)
	}
	return scales
}

// poolInGroups is DGEA: the rule's formula within each group, then another across them.
func (s *replies) poolInGroups(pooled []combine.Gaussian, labels []int) {
	within, across := s.rule.formula, s.rule.AcrossFormula()
	groups := make([]combine.Pool, slices.Max(labels)+1)
	var order []int // of the groups, by their first experts
	var opinions []combine.Opinion
	for i, base := range s.bases {
		clear(groups)
		order, opinions = order[:0], opinions[:0]
		for _, expert := range s.row(i) {
			if expert.partial == nil {
				continue
			}
			g := labels[s.rule.head.NodeOf(int(expert.cell))]
			first := groups[g].Variance == 0
			if first {
				order = append(order, g)
			}
			groups[g] = within.Merge(groups[g], within.Weigh(expert.partial.opinion(int(expert.entry)), base, first))
		}
		for _, g := range order {
			opinions = append(opinions, combine.NewOpinion(within.Finish(groups[g], base), base))
		}
		pooled[i] = across.Combine(opinions, base)
	}
}

// means returns, for each row, the means of count experts with the given ranks.
func (s *replies) means(count int, rank func(int) int) []float64 {
	means := make([]float64, 0, len(s.bases)*count)
	for i := range s.bases {
		for k := range count {
			expert := s.row(i)[rank(k)]
			means = append(means, expert.partial.Mean[expert.entry])
		}
	}
	return means
}
