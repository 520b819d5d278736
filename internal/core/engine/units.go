package engine

import (
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
)

// A query at a unit's very inputs shares the unit's noise u, as package observe has it. The experts and
// the rules know nothing of that. The shards that a row goes to also say whether they have its unit,
// and what the unit shows of u is added after pooling.

// sharesNoise reports whether a model's units have any noise in common.
func sharesNoise(h *model.Head) bool { return h.Repeats.Evidence > 0 }

// A unit travels as its rows, weight, spread and noise, and then its mean.
const unitHeader = 4

func unitValues(h *model.Head) int { return unitHeader + h.Outputs() }

func unitOf(values []float64) observe.Observation {
	return observe.Observation{Tally: observe.Tally{Rows: values[0], Weight: values[1], Spread: values[2]}, Noise: values[3], Mean: values[unitHeader:]}
}

func soundUnits(h *model.Head, units []float64) bool {
	for values := range slices.Chunk(units, unitValues(h)) {
		if unit := unitOf(values); !within(values[:unitHeader], 0) || !within(unit.Mean, -2*observe.FarthestTarget) || unit.Rows > 0 && (unit.Rows < 1 || unit.Weight == 0) {
			return false
		}
	}
	return true
}

// askForUnits gives each task its rows' keys. A row with stand-ins is not at its own inputs, and has none.
func (p *memberPlan) askForUnits() {
	width, keys := p.planner.width, make([]uint64, p.rows)
	for i, asked := range p.asked.each(len(p.asked.given) / width) {
		if asked.count == 1 {
			keys[asked.first] = observe.Key(p.asked.given[i*width:][:width])
		}
	}
	for i, t := range p.tasks {
		for _, row := range p.origins[i] {
			t.Keys = append(t.Keys, keys[row])
		}
	}
}

// keyIndex has the place of each unit in a shard.
type keyIndex struct {
	shard  *model.Shard
	places map[uint64]int32
}

func (x keyIndex) Bytes() int { return 24*len(x.places) + x.shard.Bytes() }

func (e *memberEvaluator) keys(ctx context.Context, i int) (keyIndex, error) {
	return cached(ctx, e.cache, e.key(part{kind: shardKeys, cell: i}), func() (keyIndex, error) {
		shard, err := e.shard(ctx, i)
		if err != nil {
			return keyIndex{}, err
		}
		index := keyIndex{shard, make(map[uint64]int32, len(shard.Tallies))}
		for place, tally := range shard.Tallies {
			index.places[tally.Key] = int32(place)
		}
		return index, nil
	})
}

// storedUnits returns the unit at each of a task's keys, from the shards that its rows go to. One that they lack has no rows.
func (e *memberEvaluator) storedUnits(ctx context.Context, r rule, t *Task) ([]observe.Observation, error) {
	rowsOf := make([][]int32, len(e.head.Shards))
	for row := range t.Keys {
		if !t.Bundled {
			rowsOf[t.Shard] = append(rowsOf[t.Shard], int32(row))
			continue
		}
		for _, cell := range r.asks(t, row) {
			shard := e.head.ShardOf(cell)
			rowsOf[shard] = append(rowsOf[shard], int32(row))
		}
	}
	units := make([]observe.Observation, len(t.Keys))
	for shard, rows := range rowsOf {
		if rows == nil {
			continue
		}
		index, err := e.keys(ctx, shard)
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			if place, found := index.places[t.Keys[row]]; found {
				units[row] = index.shard.At(int(place), e.head.Classes())
			}
		}
	}
	return units, nil
}

// findUnits returns [Partial.Units] for a task.
func (e *memberEvaluator) findUnits(ctx context.Context, r rule, t *Task) ([]float64, error) {
	stored, err := e.storedUnits(ctx, r, t)
	if err != nil {
		return nil, err
	}
	h, units := e.head, make([]float64, len(t.Keys)*unitValues(e.head))
	var unit observe.Observation
	for i, key := range t.Keys {
		unit.Rows = 0
		h.Repeats.Add(&unit, stored[i])
		if t.growth != nil {
			h.Repeats.Add(&unit, t.growth.unit(key, t.Log.Revision))
		}
		if values := units[i*unitValues(h):]; unit.Rows > 0 {
			values[0], values[1], values[2], values[3] = unit.Rows, unit.Weight, unit.Spread, unit.Noise
			copy(values[unitHeader:], unit.Mean)
		}
	}
	return units, nil
}

// collectUnits returns the unit at each of the query's rows, or nil if none was asked for. Every
// shard has a unit's new rows and only some its old ones, so the answer with the most rows is the whole.
func (p *memberPlan) collectUnits(partials []*Partial, fromBase []baseAnswer) []observe.Observation {
	if !sharesNoise(p.rule.head) {
		return nil
	}
	found, width := make([]observe.Observation, p.rows), unitValues(p.rule.head)
	for i, partial := range partials {
		for own := 0; partial != nil && own < len(p.origins[i]); own++ {
			if unit, row := unitOf(partial.Units[own*width:][:width]), p.origins[i][own]; unit.Rows > found[row].Rows {
				found[row] = unit
			}
		}
	}
	units := make([]observe.Observation, len(p.asked.given)/p.planner.width)
	for i, asked := range p.asked.each(len(units)) {
		units[i] = found[asked.first]
		if fromBase != nil && units[i].Rows > 0 {
			units[i] = WithPrior(units[i], fromBase[i*p.rule.head.Outputs()].mean)
		}
		if p.asked.outlooks != nil && units[i].Rows > 0 {
			units[i] = WithPrior(units[i], p.asked.outlooks[asked.first].Trend)
		}
	}
	return units
}

// WithPrior returns a unit with the prior mean that was taken from it put back, as the answers have it.
func WithPrior(unit observe.Observation, prior float64) observe.Observation {
	if prior != 0 {
		unit.Mean = []float64{unit.Mean[0] + prior}
	}
	return unit
}

// ownError is the variance of a unit's mean about f + u, in the experts' units.
func ownError(h *model.Head, unit observe.Observation) float64 {
	return h.Split().Own(h.Params.Noise)/unit.Weight + unit.Noise
}

// atUnit turns a row's answers, one for each output, into those at a unit that the experts have.
func atUnit(h *model.Head, rows []finish.Row, unit observe.Observation) {
	for c := range rows {
		r := &rows[c]
		belief, k := observe.AtUnit(observe.Belief{Mean: r.Mean, Variance: r.Latent}, unit.Mean[c], h.Split().Shared(h.Params.Noise), ownError(h, unit))
		const rounding = 1e-20 // so that a row is never certain
		left := (1 - k) * (1 - k)
		r.Mean, r.Latent, r.Doubt, r.Unexplained = belief.Mean, max(belief.Variance, rounding), left*r.Doubt, left*r.Unexplained
		r.Uneven *= 1 - h.Repeats.Evidence // the unit's own spread takes its place
		r.Noise, r.Known = h.Repeats.OwnAt(unit.Tally, h.Params.Noise)+h.RowNoise, true
	}
}

// AsKnown turns a row from [Predictor.Unfinished], at inputs that the model lacks, into the answer that it would give if it had a unit there.
func AsKnown(h *model.Head, rows []finish.Row, unit observe.Observation) {
	noise := h.Split().Shared(h.Params.Noise) + ownError(h, unit)
	for c := range rows {
		r := &rows[c]
		doubt := r.Doubt / (h.Scale() * h.Scale())
		belief := observe.Seeing(observe.Belief{Mean: r.Mean, Variance: r.Latent + doubt}, unit.Mean[c], noise)
		r.Mean, r.Latent, r.Doubt, r.Unexplained = belief.Mean, belief.Variance, 0, min(belief.Variance/unexplainedAt(h), 1)
	}
	atUnit(h, rows, unit)
}
