package table

import (
	"math"
	"regexp"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
	"github.com/gpstream/gpstream/pkg/field"
)

// trainingColumn reads a column whose kind is not known beforehand. It gives one
// number per cell: the value, the number of its level, or NaN if it is missing.
type trainingColumn struct {
	column
	kind     schema.Kind // empty until the first value; never Boolean
	forced   bool        // the user chose the kind
	isTarget bool
	// knownLabels says that its values are labels, though they look like numbers.
	knownLabels bool
	timeOfDay   bool
	levels      levelSet
	codes       []int // for a column of words, as describe gives them

	present      int  // cells with a value
	hasFraction  bool // some number is not whole
	last         float64
	steps        int // numbers that are one more than the last
	firstMissing level
}

func (c *trainingColumn) read(line int, value source.Cell) (float64, error) {
	if c.kind == "" && !c.isMissing(value, schema.Categorical) {
		c.guessKind(value)
	}
	if c.kind == "" || c.isGap(value, c.kind) {
		if c.firstMissing.line == 0 {
			c.firstMissing = level{text: value.String(), line: line}
		}
		return math.NaN(), nil
	}
	c.present++
	switch c.kind {
	case schema.Numeric:
		v, err := c.number(line, value)
		c.hasFraction = c.hasFraction || v != math.Trunc(v)
		if v == c.last+1 {
			c.steps++
		}
		c.last = v
		return v, err
	case schema.Time:
		return c.seconds(line, value)
	default:
		if c.levels.full() {
			return 0, nil // the column will be left out
		}
		return float64(c.levels.add(value.String(), line)), nil
	}
}

func (c *trainingColumn) seconds(line int, value source.Cell) (float64, error) {
	m, err := c.moment(line, value)
	if err == nil && m.TimeOfDay != c.timeOfDay {
		err = c.errorAt(line, "%.40q: the column mixes dates and times of day; write all its values alike", value)
	}
	return m.Seconds(), err
}

// checkLevels catches a numeric column that began with so many words, such as
// "unknown", that it was taken for a categorical one.
func (c *trainingColumn) checkLevels() error {
	const fewNumbers = 10
	var words []level
	for _, l := range c.levels.levels {
		if value := source.TextCell(l.text); !sniff.LooksLikeNumber(value) && !sniff.LooksLikeTime(value) {
			words = append(words, l)
		}
	}
	if values := len(c.levels.levels) - len(words); !c.forced && !c.knownLabels && len(words) > 0 && values > max(fewNumbers, len(words)) {
		evidence := strayEvidence{repeats: words[0].rows > 1, otherStrays: len(words) - 1, values: values}
		return c.strayError(words[0].line, source.TextCell(words[0].text), "a number or date like the column's other values", evidence)
	}
	return nil
}

var indexName = regexp.MustCompile(`^(#|Unnamed: \d+|__index_level_\d+__)$`)

// reasonToLeaveOut says why the column is of no use as an input, if it is not.
func (c *trainingColumn) reasonToLeaveOut() string {
	const fewRows = 5 // in which real levels may all differ by chance
	name := c.reader.columns[c.index]
	isIndex := name == "" && c.index == 0 && !c.reader.headerless || indexName.MatchString(name)
	switch distinct := c.levels.distinct(); {
	case c.present == 0:
		return "it is empty"
	case c.forced:
		return ""
	case c.index == 0 && c.reader.hasRowNames && (c.kind == schema.Categorical || c.kind == schema.Numeric && c.numbersRows()):
		return "it holds the rows' names, like an unnamed index (name it to use it)"
	case isIndex && c.kind == schema.Numeric && c.numbersRows():
		return "it is an unnamed index (name it to use it)"
	case c.levels.full():
		return "it has too many different values for levels, like an identifier or free text"
	case c.present > fewRows && 10*distinct >= 9*c.present:
		return "it has a different value in nearly every row, like an identifier (--categorical keeps it)"
	case c.poolsRare() && !slices.ContainsFunc(c.levels.levels, level.isCommon):
		return "most of its values come only once, and none often, like names (--categorical keeps it)"
	default:
		return ""
	}
}

// numbersRows reports whether a column of numbers counts the rows, in any order and perhaps anew for each of several parts.
func (c *trainingColumn) numbersRows() bool {
	return !c.hasFraction && (2*c.steps >= c.present || min(c.tally.Lowest().Count, c.tally.Highest().Count) < commonRows)
}

// describe returns the column as the schema holds it, and for a column of words
// what each level number stands for: a place in Levels, or a truth value.
func (c *trainingColumn) describe(used []bool) (schema.Column, []int) {
	described := schema.Column{Name: c.name(), Kind: c.kind, Unit: c.unit, TimeOfDay: c.timeOfDay, Position: c.index + 1}
	if c.kind == schema.Time {
		described.DateOrder = c.order
	}
	if c.kind != schema.Categorical {
		described.Shorthand, described.Notation = c.shorthand, c.notation
		return described, nil
	}
	if truths, ok := c.booleans(); ok && !c.isTarget {
		described.Kind = schema.Boolean
		return described, truths
	}
	if pair := c.levels.firstMerged; pair != nil {
		c.reader.note("%s: took %.40q and %.40q as the same (--match-case keeps them apart)", c, pair[0], pair[1])
	}
	if pair := c.levels.firstApart; pair != nil {
		c.reader.note("%s: kept %.40q and %.40q apart, since each is common (spell them alike if they are the same)", c, pair[0], pair[1])
	}
	var places []int
	described.PoolsRare = c.poolsRare()
	if described.Levels, places = c.levels.list(used, described.PoolsRare); described.PoolsRare {
		c.reader.note("%s: %s with under %d rows each share one input (--categorical keeps them apart)",
			c, source.Count(c.levels.distinct()-len(described.Levels)+1, "rare level"), commonRows)
	}
	described.Numbered = len(described.Levels) > mostOneHot
	return described, places
}

// poolsRare reports whether the column is like one of surnames. An input for each
// would let the model learn those rows by heart.
func (c *trainingColumn) poolsRare() bool {
	const fewestSingles = 10
	singles := 0
	for _, l := range c.levels.levels {
		if l.rows == 1 {
			singles++
		}
	}
	isOneOfSeveral := !c.isTarget && len(c.reader.training) > 2
	return !c.forced && isOneOfSeveral && singles >= fewestSingles && 2*singles > c.levels.distinct()
}

func (c *trainingColumn) booleans() ([]int, bool) {
	truths := make([]int, len(c.levels.levels))
	for id, l := range c.levels.levels {
		truth, ok := schema.ParseBool(l.text)
		truths[id] = int(field.Bool(truth).Float())
		if !ok || c.forced || c.declared && slices.Contains(truths[:id], truths[id]) {
			return nil, false
		}
	}
	return truths, true
}
