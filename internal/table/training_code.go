package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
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
	dropped, err := t.dropIncompleteRows()
	if err != nil {
		return nil, err
	}
	s := schema.Schema{TableColumns: len(t.columns), Headerless: t.headerless, MissingWords: t.options.MissingWords}
	s.Target = t.target.finalise(t.y, 1, true)
	if classes := s.Classes(); len(classes) == 1 {
		return nil, t.errorf("%s has only the class %.40q; a classifier needs at least two", t.target, classes[0])
	}
	for i, c := range t.inputs {
		s.Inputs = append(s.Inputs, c.finalise(t.x[i:], len(t.inputs), false))
	}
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
	return &Training{
		Schema: s, X: t.expand(&s), Y: t.y, Dropped: dropped,
		Groups: t.side.groups, GroupsAreTimes: t.side.areTimes(), NoiseSD: t.side.noiseSD, Numbers: t.numbers,
	}, nil
}

func (t *trainingTable) checkTarget() error {
	c := t.target
	switch {
	case c.present == 0:
		return t.errorf("the target, %s, has no values", c)
	case c.kind == schema.Time:
		return t.errorf("the target, %s, holds dates or times; turn them into numbers, such as days from a start", c)
	}
	if err := c.checkLevels(); err != nil {
		return err
	}
	if len(c.levels.levels) > schema.MaxClasses || c.levels.full() {
		return t.errorf("the target, %s, has more than the limit of %d classes; merge rare ones, or choose a numeric target for regression",
			c, schema.MaxClasses)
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
				c, schema.MaxWidth, schema.MaxBytes>>10)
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

// keepsRows reports whether a row with a gap in its inputs is trained on.
func (t *trainingTable) keepsRows() bool { return t.missing == "keep" || t.missing == "mean" }

func (t *trainingTable) dropIncompleteRows() (int, error) {
	first := t.target
	for _, c := range t.inputs {
		if line := c.firstMissing.line; line != 0 && (first.firstMissing.line == 0 || line < first.firstMissing.line) {
			first = c
		}
	}
	gap := first.firstMissing
	if gap.line == 0 {
		return 0, nil
	}
	if t.missing == "stop" {
		what := "the cell is empty"
		if gap.text != "" {
			what = fmt.Sprintf("%.40q is a missing value", gap.text)
		}
		return 0, first.errorAt(gap.line, "%s; fill it in, or pass --missing keep to learn from such rows or --missing drop to leave them out", what)
	}
	width, rows := len(t.inputs), 0
	for i, y := range t.y {
		row := t.x[i*width : (i+1)*width]
		if !math.IsNaN(y) && (t.keepsRows() || !slices.ContainsFunc(row, math.IsNaN)) {
			copy(t.x[rows*width:], row)
			t.y[rows], t.numbers = y, append(t.numbers, int32(i+1))
			rows++
		}
	}
	dropped := len(t.y) - rows
	t.x, t.y = t.x[:rows*width], t.y[:rows]
	t.side.keepOnly(t.numbers)
	switch {
	case rows == 0:
		return 0, t.errorf("every row has a missing value; pass --missing keep, or --ignore the emptiest columns")
	case dropped > 0 && t.keepsRows():
		t.note("left out %s with no target", source.Count(dropped, "row"))
	case dropped > 0:
		t.note("left out %s with missing values, the first on %s", source.Count(dropped, "row"), t.row(gap.line))
	}
	return dropped, nil
}

// finalise describes the column, whose cells are every stride-th of values, and
// renumbers its levels there to match.
func (c *trainingColumn) finalise(values []float64, stride int, isTarget bool) schema.Column {
	if c.kind != schema.Categorical {
		described, _ := c.describe(nil, isTarget)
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
	described, codes := c.describe(used, isTarget)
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

// setFills gives every column its mean, since queries may have gaps where the
// training table had none. The mean of a categorical column is its levels' shares.
func (t *trainingTable) setFills(s *schema.Schema) {
	filled, byColumn := 0, []string(nil)
	for i := range s.Inputs {
		c := &s.Inputs[i]
		c.Fill = make([]float64, c.Width())
		present := 0.0
		for k := i; k < len(t.x); k += len(s.Inputs) {
			v := t.x[k]
			if math.IsNaN(v) {
				filled++
				continue
			}
			present++
			if c.Kind == schema.Categorical {
				c.Fill[int(v)]++
			} else { // a running mean cannot overflow, and keeps a constant exact
				c.Fill[0] += v/present - c.Fill[0]/present
			}
		}
		for level := range c.Levels {
			c.Fill[level] /= max(present, 1)
		}
		if gaps := len(t.y) - int(present); gaps > 0 {
			byColumn = append(byColumn, fmt.Sprintf("%d in %.40q", gaps, c.Name))
		}
	}
	const mostNamed = 8
	if len(byColumn) > mostNamed {
		byColumn = append(byColumn[:mostNamed], "and others in "+source.Count(len(byColumn)-mostNamed, "more column"))
	}
	if filled > 0 && s.KeepsGaps {
		t.note("kept rows with %s: %s", source.Count(filled, "missing value"), strings.Join(byColumn, ", "))
	} else if filled > 0 {
		t.note("filled %s with the column's mean", source.Count(filled, "missing value"))
	}
}

// expand fills gaps and codes levels one-hot, in place if no column widens.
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
				rest[int(v)] = 1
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
