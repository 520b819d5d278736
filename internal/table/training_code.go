package table

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// code turns what was read into a schema and the numbers that it describes.
func (t *trainingTable) code() (*Training, error) {
	read := t.rowsRead()
	if read == 0 {
		return nil, t.errorf("the table has a header but no rows")
	}
	for _, c := range t.training {
		c.levels.merge()
	}
	if err := t.checkTarget(); err != nil {
		return nil, err
	}
	if err := t.leaveOutColumns(); err != nil {
		return nil, err
	}
	t.warnOfSummaries()
	if err := t.checkGaps(); err != nil {
		return nil, err
	}
	found, err := t.survey()
	if err != nil {
		return nil, err
	}
	coded := &Training{Rows: found.rows, GroupsAreTimes: t.side.areTimes()}
	if coded.Dropped, err = t.noteDropped(read, found.rows); err != nil {
		return nil, err
	}
	if coded.Schema, err = t.describe(found); err != nil {
		return nil, err
	}
	s := &coded.Schema
	tooLarge := t.checkSize(found.rows, s.Width())
	if tooLarge != nil && t.mostHeld == 0 {
		return nil, tooLarge
	}
	t.noteKinds(s)
	t.renumber(found.sample)
	t.audit(s, found)
	if t.spool == nil && tooLarge == nil {
		coded.Block = expand(s, t.held)
	} else {
		coded.Blocks = t.codedBlocks(s)
	}
	return coded, nil
}

// describe returns the schema, and gives each column of words its codes.
func (t *trainingTable) describe(found *survey) (schema.Schema, error) {
	s := schema.Schema{TableColumns: len(t.columns), Headerless: t.headerless, MissingWords: t.options.MissingWords, KeepsGaps: t.missing == "keep"}
	s.Target, t.target.codes = t.target.describe(found.target.used())
	if classes := s.Classes(); len(classes) == 1 {
		return s, t.errorf("%s has only the class %.40q%s; a classifier needs at least two", t.target, classes[0], t.amongCounted())
	}
	s.Inputs = make([]schema.Column, len(t.inputs))
	for i, c := range t.inputs {
		s.Inputs[i], c.codes = c.describe(found.inputs[i].used())
	}
	t.side.describe(&s, found.meanWeight)
	t.recordSpelling(&s)
	if width := s.Width(); width > schema.MaxWidth {
		widest := slices.MaxFunc(s.Inputs, func(a, b schema.Column) int { return a.Width() - b.Width() })
		return s, t.errorf("the columns code as %d inputs; the limit is %d; --ignore %.40q, which has %d levels",
			width, schema.MaxWidth, widest.Name, widest.Width())
	}
	if t.keepsRows() {
		t.setFills(&s, found)
	}
	if err := s.Validate(); err != nil {
		return s, t.errorf("%w; shorten them, or --ignore a column", err)
	}
	return s, nil
}

func (t *trainingTable) renumber(b Block) {
	renumber(b.Y, 1, t.target.codes)
	for i := 0; i < len(t.inputs) && len(b.Y) > 0; i++ {
		renumber(b.X[i:], len(t.inputs), t.inputs[i].codes)
	}
}

// codedBlocks is for a table that cannot be in memory once it is coded, if it ever could.
func (t *trainingTable) codedBlocks(s *schema.Schema) iter.Seq2[Block, error] {
	size := blockRows(s.Width())
	yieldAll := func(b Block, yield func(Block, error) bool) bool {
		b.number(0)
		for from := 0; from < len(b.Y); from += size {
			if !yield(expand(s, b.slice(from, min(from+size, len(b.Y)))), nil) {
				return false
			}
		}
		return true
	}
	return func(yield func(Block, error) bool) {
		if t.spool == nil {
			yieldAll(t.held, yield)
			return
		}
		for b, err := range t.trainedOn() {
			if err != nil {
				yield(b, t.errorf("%w", err))
				return
			}
			if t.renumber(b); !yieldAll(b, yield) {
				return
			}
		}
	}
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
	if c.levels.distinct() > schema.MaxClasses || c.levels.full() {
		return t.errorf("the target, %s, has more than the limit of %d classes; %s", c, schema.MaxClasses, c.remedyForClasses())
	}
	return nil
}

func (t *trainingTable) leaveOutColumns() error {
	var kept []*trainingColumn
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
		kept, t.places = append(kept, c), append(t.places, i)
	}
	if len(kept) == 0 {
		return t.errorf("no column is left to learn from (%s)", lastReason)
	}
	t.inputs = kept
	return nil
}

// expand fills gaps and codes levels, in place if no column widens.
func expand(s *schema.Schema, b Block) Block {
	coded := b.X
	if s.Width() > len(s.Inputs) {
		coded = make([]float64, len(b.Y)*s.Width())
	}
	rest := coded
	for row := range slices.Chunk(b.X, len(s.Inputs)) {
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
	b.X = coded
	return b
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
