package base

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// solver finds a model's weights by weighted least squares under the terms' priors, and the
// priors' variances by MacKay's fixed point ("Bayesian Interpolation", 1992).
type solver struct {
	*Model
	// The design is sparse. Row i's entries are those from starts[i], and its joint ones end at ends[i].
	indexes      []int32
	values       []float64
	starts, ends []int32

	// For each term, summed over the outputs since the variances last moved: the weights'
	// energy under a prior variance of 1, and γ, the number of them that the rows determine.
	energy, determined []float64
}

// mostEntries bounds a design, at 250 MB. Rows beyond it are left to the experts.
const mostEntries = 20 << 20

func newSolver(terms *Model, table inputmap.Table, outputs int, variance float64) *solver {
	s := &solver{Model: &Model{Terms: slices.Clone(terms.Terms), Joint: terms.Joint}, starts: []int32{0}}
	s.energy, s.determined = make([]float64, len(s.Terms)), make([]float64, len(s.Terms))
	s.each(func(t *Term, _ int) { t.Variance = variance })
	for range outputs {
		s.Weights = append(s.Weights, make([]float64, s.size()))
	}
	var entries []entry
	for width, i := table.Schema.Width(), 0; i < len(table.Order) && len(s.values) < mostEntries; i++ {
		entries, _ = s.appendEntries(entries[:0], table.X[table.Order[i]*width:][:width])
		end := len(s.values)
		for _, e := range entries {
			if s.indexes, s.values = append(s.indexes, e.index), append(s.values, e.value); int(e.index) < s.Joint {
				end++
			}
		}
		s.starts, s.ends = append(s.starts, int32(len(s.values))), append(s.ends, int32(end))
	}
	return s
}

func (s *solver) rows() int { return len(s.ends) }

// apply sets dst to the model's value at each row, under some weights.
func (s *solver) apply(dst, weights []float64) {
	for i := range dst {
		sum, values := 0.0, s.values[s.starts[i]:s.starts[i+1]]
		for k, j := range s.indexes[s.starts[i]:s.starts[i+1]] {
			sum += values[k] * weights[j]
		}
		dst[i] = sum
	}
}

// gram returns the lower triangle of XᵀWX for the joint weights, in a square. Its halves are summed apart, whatever the number of cores.
func (s *solver) gram(precisions []float64) []float64 {
	var halves [2][]float64
	parallel.Spans(len(halves), 1, func(half, _ int) {
		sums := make([]float64, s.Joint*s.Joint)
		for i := half * s.rows() / 2; i < (half+1)*s.rows()/2; i++ {
			indexes, values := s.indexes[s.starts[i]:s.ends[i]], s.values[s.starts[i]:s.ends[i]]
			for k, j := range indexes {
				row, factor, earlier := sums[int(j)*s.Joint:][:s.Joint], precisions[i]*values[k], values[:k+1]
				for l, v := range earlier {
					row[indexes[l]] += factor * v
				}
			}
		}
		halves[half] = sums
	})
	floats.Add(halves[0], halves[1])
	return halves[0]
}

// constantVariance is the prior's, for a target of unit spread.
const constantVariance = 1e4

// solve moves some weights to the posterior mean, given each row's error under them and its precision, which noise
// divides. It leaves the errors under the new weights, and returns the covariance as [Model] has it.
//
// The joint weights are solved for exactly. Each further category is then fitted to what is left, so those converge over several calls.
func (s *solver) solve(weights, errors, precisions, gram []float64, noise float64) []float64 {
	inverse := s.invert(gram, noise)
	pull := make([]float64, s.Joint)
	for i, e := range errors {
		values, factor := s.values[s.starts[i]:s.ends[i]], e*precisions[i]/noise
		for k, j := range s.indexes[s.starts[i]:s.ends[i]] {
			pull[j] += factor * values[k]
		}
	}
	s.eachJointPrior(func(i, j int, precision float64) {
		if pull[i] -= precision * weights[j]; i != j {
			pull[j] -= precision * weights[i]
		}
	})
	step, moved := make([]float64, s.size()), make([]float64, len(errors))
	covariance := make([]float64, 0, s.Joint*(s.Joint-1)/2+s.size())
	for i := range s.Joint {
		step[i], covariance = floats.Dot(inverse[i*s.Joint:][:s.Joint], pull), append(covariance, inverse[i*s.Joint:][:i+1]...)
	}
	floats.Add(weights, step)
	s.apply(moved, step)
	floats.Sub(errors, moved)
	s.each(func(t *Term, first int) {
		if first >= s.Joint {
			covariance = append(covariance, s.solveLevels(t, first, weights[first:][:t.Size], errors, precisions, noise)...)
		}
	})
	s.tally(weights, covariance)
	return covariance
}

func (s *solver) eachJointPrior(visit func(i, j int, precision float64)) {
	visit(0, 0, 1/constantVariance)
	s.each(func(t *Term, first int) {
		if first < s.Joint {
			t.eachPrior(func(i, j int, precision float64) { visit(first+i, first+j, precision/t.Variance) })
		}
	})
}

// invert returns the joint weights' posterior covariance, in a square. Columns that repeat
// each other leave the precision singular but for the prior, which rounding may swamp; jitter then stands in for it.
func (s *solver) invert(gram []float64, noise float64) []float64 {
	var precision linalg.Matrix
	values := make([]float64, len(gram))
	for jitter := 1e-13; jitter < 1e3; jitter *= 100 {
		floats.ScaleTo(values, 1/noise, gram)
		s.eachJointPrior(func(i, j int, v float64) { values[i*s.Joint+j] += v })
		for i := range s.Joint {
			values[i*s.Joint+i] *= 1 + jitter
		}
		precision.Load(values, s.Joint)
		if precision.MirrorLower(); precision.Cholesky(nil) {
			var upper linalg.Upper
			upper.Invert(&precision, nil)
			precision.LowerInverse(1, &upper)
			precision.MirrorLower()
			precision.Store(values)
			return values
		}
	}
	clear(values) // so the weights stay as they are
	return values
}

// solveLevels fits a category's weights with all others held still, and returns their variances.
func (s *solver) solveLevels(t *Term, first int, weights, errors, precisions []float64, noise float64) []float64 {
	eachEntry := func(visit func(row, level int, value float64)) {
		for i := range errors {
			for k := s.ends[i]; k < s.starts[i+1]; k++ {
				if level := int(s.indexes[k]) - first; level >= 0 && level < t.Size {
					visit(i, level, s.values[k])
				}
			}
		}
	}
	variances, step := slices.Repeat([]float64{1 / t.Variance}, t.Size), floats.ScaleTo(make([]float64, t.Size), -1/t.Variance, weights)
	eachEntry(func(row, level int, value float64) {
		variances[level] += precisions[row] / noise * value * value
		step[level] += precisions[row] / noise * value * errors[row]
	})
	for level, precision := range variances {
		variances[level], step[level] = 1/precision, step[level]/precision
	}
	floats.Add(weights, step)
	eachEntry(func(row, level int, value float64) { errors[row] -= value * step[level] })
	return variances
}

// tally adds to each term's energy, wᵀΛw, and to its γ = size − tr(ΣΛ)/τ².
func (s *solver) tally(weights, covariance []float64) {
	posterior, term := Model{Joint: s.Joint, Covariance: covariance}, 0
	s.each(func(t *Term, first int) {
		determined := float64(t.Size)
		t.eachPrior(func(i, j int, precision float64) {
			if i != j {
				precision *= 2
			}
			s.energy[term] += precision * weights[first+i] * weights[first+j]
			determined -= precision * posterior.covariance(int32(first+i), int32(first+j)) / t.Variance
		})
		s.determined[term] += max(determined, 1e-12)
		term++
	})
}

// moveVariances takes each to energy/γ, drawn towards that of all the terms of its kind as if by so many more weights. It returns the sum of γ.
func (s *solver) moveVariances(largest float64) (determined float64) {
	const tie, least = 2, 1e-10
	type family struct {
		kind  Kind
		order int
	}
	familyOf := func(t Term) family {
		if t.Kind == Gap || t.Kind == Weekdays {
			return family{kind: Levels}
		}
		return family{t.Kind, t.Order}
	}
	energies, counts := map[family]float64{}, map[family]float64{}
	for k, t := range s.Terms {
		energies[familyOf(t)] += s.energy[k]
		counts[familyOf(t)] += s.determined[k]
	}
	for k, t := range s.Terms {
		usual := energies[familyOf(t)] / counts[familyOf(t)]
		s.Terms[k].Variance = min(max((s.energy[k]+tie*usual)/(s.determined[k]+tie), least), largest)
	}
	determined = floats.Sum(s.determined)
	clear(s.energy)
	clear(s.determined)
	return determined
}

// result sets each term's mean and spread, and returns the model.
func (s *solver) result() *Model {
	termOf := make([]int, s.size())
	for k, first := 0, 1; k < len(s.Terms); k, first = k+1, first+s.Terms[k].Size {
		for j := range s.Terms[k].Size {
			termOf[first+j] = k
		}
	}
	own, sums, squares := make([]float64, len(s.Terms)), make([]float64, len(s.Terms)), make([]float64, len(s.Terms))
	for i := range s.rows() {
		clear(own)
		for k := s.starts[i] + 1; k < s.starts[i+1]; k++ {
			own[termOf[s.indexes[k]]] += s.values[k] * s.Weights[0][s.indexes[k]]
		}
		for k, v := range own {
			sums[k], squares[k] = sums[k]+v, squares[k]+v*v
		}
	}
	for k := range s.Terms {
		t, n := &s.Terms[k], float64(s.rows())
		t.Mean = sums[k] / n
		t.Spread = math.Sqrt(max(squares[k]/n-t.Mean*t.Mean, 0))
	}
	return s.Model
}
