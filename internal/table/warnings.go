package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/audit"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// audit warns of what was read without fault, but is probably not what was meant.
func (t *trainingTable) audit(s *schema.Schema, found *survey) {
	var numeric []*column
	for _, c := range append(slices.Clip(t.inputs), t.target) {
		numeric = append(numeric, &c.column)
	}
	t.warnOfCodes(numeric)
	t.warnOfTarget(s, found.rows)
	target := audit.Column{Values: sampled(found.sample.Y, 1), Nominal: s.Classes() != nil}
	inputs := make([]audit.Column, len(t.inputs))
	for i, c := range t.inputs {
		kind := s.Inputs[i].Kind
		inputs[i] = audit.Column{Name: c.name(), Values: sampled(found.sample.X[i:], len(t.inputs)), Nominal: kind == schema.Categorical, IsTime: kind == schema.Time}
		if kind == schema.Numeric && len(inputs) > 1 && audit.IsIdentifier(inputs[i], target, found.rows) {
			t.warn("%s has another whole number in each row, like an identifier; if it only names the row, pass %s", c, c.leaveOut)
		}
		if kind == schema.Time && wrapsCentury(inputs[i].Values) {
			t.warn("%s: the dates reach both ends of the century that two-digit years are put in; write the years in full", c)
		}
	}
	if found := audit.GiveAway(inputs, target); len(found) > 0 {
		var names, positions []string
		for _, i := range found {
			names, positions = append(names, inputs[i].Name), append(positions, fmt.Sprint(t.inputs[i].index+1))
		}
		t.warn("the target follows all but exactly from %s, which gives it away; if that will not be known beforehand, pass --ignore %s",
			schema.QuoteList(names), strings.Join(positions, ","))
	}
}

// sampled returns evenly spaced rows of a column, whose cells are every stride-th of values.
func sampled(values []float64, stride int) []float64 {
	rows := (len(values) + stride - 1) / stride
	sample := make([]float64, min(rows, sampleRows))
	for i := range sample {
		sample[i] = values[i*rows/len(sample)*stride]
	}
	return sample
}

func wrapsCentury(seconds []float64) bool {
	first, last := math.MaxInt, 0
	for _, s := range seconds {
		if !math.IsNaN(s) {
			year := time.Unix(int64(s), 0).UTC().Year()
			first, last = min(first, year), max(last, year)
		}
	}
	return last == first+99 && (first == schema.FirstShortYear || first == schema.FirstShorthandYear)
}

// warnOfCodes gives one warning for all the columns, so that one flag mends them all.
func (r *Reader) warnOfCodes(columns []*column) {
	const mostNamed = 5
	var found, words []string
	codes := make([][]audit.Extreme, len(columns))
	for i, c := range columns {
		codes[i] = c.tally.Codes()
	}
	for i, c := range columns {
		for _, code := range codes[i] {
			word := source.NumberCell(code.Value).String()
			found = append(found, fmt.Sprintf("%s in %s of %s, first on %s", cmp.Or(code.Text, word), source.Count(code.Count, "row"), c, r.row(code.Line)))
			for k, other := range columns {
				isCode := slices.ContainsFunc(codes[k], func(e audit.Extreme) bool { return e.Value == code.Value })
				if !isCode && other.tally.Spans(code.Value) {
					word = c.scopedWord(word) // there it is a value like any other
					break
				}
			}
			words = append(words, word)
		}
	}
	if len(found) > mostNamed {
		found = append(found[:mostNamed], fmt.Sprintf("and %d more", len(found)-mostNamed))
	}
	if len(found) > 0 {
		r.warn("what looks like a code for a missing value was read as a number: %s; if it is one, pass %s", strings.Join(found, "; "), r.missingFlag(words...))
	}
}

func (t *trainingTable) warnOfTarget(s *schema.Schema, rows int) {
	const fewRows = 3
	c := t.target
	if classes := len(s.Classes()); rows >= fewRows && 4*classes > 3*rows || classes > sniff.FewLevels && 2*classes > rows {
		t.warn("the target, %s, has %d classes in %d rows, so nearly every row is its own class; %s", c, classes, rows, c.remedyForClasses())
	}
	if c.kind != schema.Numeric || c.forced || c.hasFraction || rows < fewRows {
		return
	}
	low, high := c.tally.Lowest(), c.tally.Highest()
	areLabels := high.Value == 1 && low.Value >= -1 || low.Value == 1 && high.Value == 2 && rows >= audit.FewestRows
	if areLabels && low.Count+high.Count == c.tally.Count {
		t.note("the target is only ever %g or %g, and is fitted as a number; for the probability of each, pass --task classification", low.Value, high.Value)
	}
}

var startsLikeNumber = regexp.MustCompile(`^(\PL{0,2}|\pL{1,3}\.? )\d`)

// remedyForClasses is for a target with too many of them.
func (c *trainingColumn) remedyForClasses() string {
	levels := c.levels.levels
	word := slices.IndexFunc(levels, func(l level) bool { return !sniff.LooksLikeNumber(source.TextCell(l.text)) })
	switch {
	case word < 0 && c.forced:
		return "if they are quantities, pass --task regression in place of classification"
	case word < 0:
		return "if they are quantities, pass --task regression"
	case startsLikeNumber.MatchString(levels[word].text):
		return fmt.Sprintf("if they are quantities, write values such as %.40q as plain numbers", levels[word].text)
	default:
		return "choose another --target, or merge rare classes"
	}
}
