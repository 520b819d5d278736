package table

import (
	"iter"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// survey is what the rows that are trained on hold, which may be less than the table does.
type survey struct {
	rows       int
	inputs     []columnSurvey
	target     columnSurvey
	meanWeight float64
	sample     Block // all of a table in memory, or evenly spaced rows; inputs and targets alone
}

type columnSurvey struct {
	present int
	mean    float64 // of numbers or times
	counts  []int   // of each level of a column of words, as it was read
}

func newColumnSurvey(c *trainingColumn) columnSurvey {
	if c.kind != schema.Categorical {
		return columnSurvey{}
	}
	return columnSurvey{counts: make([]int, len(c.levels.levels))}
}

func (s *columnSurvey) add(v float64) {
	if math.IsNaN(v) {
		return
	}
	if s.present++; s.counts != nil {
		s.counts[int(v)]++
	} else { // a running mean cannot overflow, and keeps a constant exact
		s.mean += v/float64(s.present) - s.mean/float64(s.present)
	}
}

// used says which levels occur.
func (s *columnSurvey) used() []bool {
	used := make([]bool, len(s.counts))
	for level, count := range s.counts {
		used[level] = count > 0
	}
	if len(used) > 0 && !slices.Contains(used, true) {
		used[0] = true // its only values were in dropped rows; it codes as a constant
	}
	return used
}

// fill is the column's mean. That of a categorical column is its levels' shares, or if they are numbered no level at all.
func (s *columnSurvey) fill(c *schema.Column, codes []int) []float64 {
	switch {
	case c.Numbered:
		return []float64{-1} // which is no level's number, and can be told from a new level's
	case s.counts == nil:
		return []float64{s.mean}
	}
	fill := make([]float64, c.Width())
	for level, count := range s.counts {
		switch {
		case count == 0:
		case c.Kind == schema.Boolean:
			fill[0] += float64(count * codes[level])
		default:
			fill[codes[level]] += float64(count)
		}
	}
	for k := range fill {
		fill[k] /= float64(max(s.present, 1))
	}
	return fill
}

// trainedOn yields the rows that are trained on, with the inputs that are kept. It changes the rows in memory, so it can yield those only once.
func (t *trainingTable) trainedOn() iter.Seq2[Block, error] {
	hasGaps := t.firstGap() != nil || t.weightlessRows() > 0
	clean := func(b *Block) {
		if b.keepInputs(t.places); hasGaps {
			b.dropIncomplete(t.keepsRows())
		}
	}
	return func(yield func(Block, error) bool) {
		if t.spool == nil {
			clean(&t.held)
			yield(t.held, nil)
			return
		}
		for b, err := range t.spool.blocks() {
			if err == nil {
				clean(&b)
			}
			if !yield(b, err) {
				return
			}
		}
	}
}

func (t *trainingTable) survey() (*survey, error) {
	s, width := &survey{target: newColumnSurvey(t.target)}, len(t.inputs)
	for _, c := range t.inputs {
		s.inputs = append(s.inputs, newColumnSurvey(c))
	}
	spacing := max(1, t.rowsRead()/(10*sampleRows))
	for b, err := range t.trainedOn() {
		if err != nil {
			return nil, t.errorf("%w", err)
		}
		for i, y := range b.Y {
			row := b.X[i*width:][:width]
			for j, v := range row {
				s.inputs[j].add(v)
			}
			if t.spool != nil && s.rows%spacing == 0 {
				s.sample.X, s.sample.Y = append(s.sample.X, row...), append(s.sample.Y, y)
			}
			s.target.add(y)
			if s.rows++; b.Weights != nil {
				s.meanWeight += (b.Weights[i] - s.meanWeight) / float64(s.rows)
			}
		}
	}
	if t.spool == nil {
		s.sample = t.held
	}
	return s, nil
}
