package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// code turns what was read into a schema and the numbers that it describes.
func (t *trainingTable) code() (*Training, error) {
	if len(t.y) == 0 {
		return nil, t.errorf("the table has a header but no rows")
	}
	if err := t.checkTarget(); err != nil {
		return nil, err
	}
	if err := t.leaveOutColumns(); err != nil {
		return nil, err
	}
	t.warnOfSummaries()
	dropped, err := t.dropIncompleteRows()
	if err != nil {
		return nil, err
	}
	s := schema.Schema{TableColumns: len(t.columns), Headerless: t.headerless, MissingWords: t.options.MissingWords}
	s.Target = t.target.finalise(t.y, 1)
	if classes := s.Classes(); len(classes) == 1 {
		return nil, t.errorf("%s has only the class %.40q%s; a classifier needs at least two", t.target, classes[0], t.amongCounted())
	}
	for i, c := range t.inputs {
		s.Inputs = append(s.Inputs, c.finalise(t.x[i:], len(t.inputs)))
	}
	t.side.describe(&s)
	if err := t.checkCodedSize(&s); err != nil {
		return nil, err
	}
	s.KeepsGaps = t.missing == "keep"
	if t.keepsRows() {
		t.setFills(&s)
	}
	if err := s.Validate(); err != nil {
		return nil, t.errorf("%w; shorten them, or --ignore a column", err)
	}
	t.noteKinds(&s)
	t.audit(&s)
	return &Training{
		Schema: s, X: t.expand(&s), Y: t.y, Dropped: dropped,
		Groups: t.side.groups, GroupsAreTimes: t.side.areTimes(), NoiseSD: t.side.noiseSD, Weights: t.side.weights, Numbers: t.numbers,
	}, nil
}

// amongCounted qualifies what is said of a column, which the rows of weight 0 may belie.
func (t *trainingTable) amongCounted() string {
	if t.weightlessRows() == 0 {
		return ""
	}
	return " in the rows of weight above 0"
}

func (t *trainingTable) checkTarget() error {
	c := t.target
	switch {
	case c.present == 0:
		return t.errorf("the target, %s, has no values%s; choose another with --target", c, t.amongCounted())
	case c.kind == schema.Time:
		return t.errorf("the target, %s, holds dates or times; turn them into numbers, such as days from a start", c)
	}
	if err := c.checkLevels(); err != nil {
		return err
	}
	if len(c.levels.levels) > schema.MaxClasses || c.levels.full() {
		return t.errorf("the target, %s, has more than the limit of %d classes; %s", c, schema.MaxClasses, c.remedyForClasses())
	}
	return nil
}

func (t *trainingTable) leaveOutColumns() error {
	var kept []*trainingColumn
	var places []int
	var lastReason string
	for i, c := range t.inputs {
		if err := c.checkLevels(); err != nil {
			return err
		}
		if reason := c.reasonToLeaveOut(); reason != "" {
			lastReason = fmt.Sprintf("left out %s: %s", c, reason)
			if c.present > 0 || t.columns[c.index] != "" {
				t.note("%s", lastReason)
			}
			continue
		}
		if c.levels.full() {
			return t.errorf("%s passes the limit of %d levels or %d KiB of them; take it out of --categorical",
				c, schema.MaxLevels, schema.MaxBytes/3>>10)
		}
		kept, places = append(kept, c), append(places, i)
	}
	if len(kept) == 0 {
		return t.errorf("no column is left to learn from (%s)", lastReason)
	}
	if len(kept) < len(t.inputs) {
		packed := t.x[:0]
		for row := range slices.Chunk(t.x, len(t.inputs)) {
			for _, i := range places {
				packed = append(packed, row[i])
			}
		}
		t.x, t.inputs = packed, kept
	}
	return nil
}

// finalise describes the column, whose cells are every stride-th of values, and
// renumbers its levels there to match.
func (c *trainingColumn) finalise(values []float64, stride int) schema.Column {
	if c.kind != schema.Categorical {
		described, _ := c.describe(nil)
		return described
	}
	used := make([]bool, len(c.levels.levels))
	for i := 0; i < len(values); i += stride {
		if !math.IsNaN(values[i]) {
			used[int(values[i])] = true
		}
	}
	if !slices.Contains(used, true) {
		used[0] = true // its only values were in dropped rows; it codes as a constant
	}
	described, codes := c.describe(used)
	for i := 0; i < len(values); i += stride {
		if !math.IsNaN(values[i]) {
			values[i] = float64(codes[int(values[i])])
		}
	}
	return described
}

func (t *trainingTable) checkCodedSize(s *schema.Schema) error {
	if width := s.Width(); width > schema.MaxWidth {
		widest := slices.MaxFunc(s.Inputs, func(a, b schema.Column) int { return a.Width() - b.Width() })
		return t.errorf("the columns code as %d inputs; the limit is %d; --ignore %.40q, which has %d levels",
			width, schema.MaxWidth, widest.Name, widest.Width())
	}
	return t.checkSize(len(t.y), s.Width())
}

// expand fills gaps and codes levels, in place if no column widens.
func (t *trainingTable) expand(s *schema.Schema) []float64 {
	coded := t.x
	if s.Width() > len(s.Inputs) {
		coded = make([]float64, len(t.y)*s.Width())
	}
	rest := coded
	for row := range slices.Chunk(t.x, len(s.Inputs)) {
		for i, v := range row {
			c := &s.Inputs[i]
			switch {
			case math.IsNaN(v) && s.KeepsGaps:
				for k := range c.Width() {
					rest[k] = v
				}
			case math.IsNaN(v):
				copy(rest, c.Fill)
			case c.Kind == schema.Categorical:
				rest[0] = 0 // which may be the value itself
				c.SetLevel(rest, int(v))
			default:
				rest[0] = v
			}
			rest = rest[c.Width():]
		}
	}
	return coded
}

func (t *trainingTable) noteKinds(s *schema.Schema) {
	for _, group := range []struct {
		kind schema.Kind
		as   string
	}{{schema.Categorical, "categories"}, {schema.Boolean, "true or false"}, {schema.Time, "time"}} {
		var names []string
		for i := range s.Inputs {
			if s.Inputs[i].Kind == group.kind {
				names = append(names, s.Inputs[i].Name)
			}
		}
		if len(names) > 0 {
			t.note("read as %s: %s", group.as, schema.QuoteList(names))
		}
	}
}
