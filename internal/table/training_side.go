package table

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// sideColumns tell training about each row, without being inputs for that: its group
// or time, its known error, and its weight. Each is nil if it was not asked for.
type sideColumns struct {
	group, noise *trainingColumn
	weight       *weightColumn
	groupNumbers map[string]int // for groups named by text, of which there may be more than a column has levels
}

func (t *trainingTable) chooseSideColumns(o TrainingOptions, target int, categorical []int) (err error) {
	find := func(flag, name string) (*trainingColumn, error) {
		j, err := t.findColumn(flag, name)
		if err == nil && j == target {
			err = t.errorf("%s: %.40q is the target; name another column", flag, t.columnName(j))
		}
		if err != nil {
			return nil, err
		}
		return &trainingColumn{column: t.newColumn(j, nil)}, nil
	}
	if o.HoldBackBy != "" {
		if t.side.group, err = find("--hold-back-by", o.HoldBackBy); err != nil {
			return err
		}
		t.side.groupNumbers = map[string]int{}
	}
	if o.NoiseSD != "" {
		if t.side.noise, err = find("--noise-sd", o.NoiseSD); err != nil {
			return err
		}
		t.side.noise.kind, t.side.noise.forced = schema.Numeric, true
	}
	if o.RowWeight == "" {
		return nil
	}
	c, err := find("--row-weight", o.RowWeight)
	if err != nil {
		return err
	}
	var rival string
	switch {
	case t.side.group.isAt(c.index):
		rival = "--hold-back-by"
	case t.side.noise.isAt(c.index):
		rival = "--noise-sd"
	case slices.Contains(categorical, c.index):
		rival = "--categorical"
	default:
		t.weight = &weightColumn{column: c.column}
		t.side.weight = t.weight
		return nil
	}
	return t.errorf("--row-weight: %.40q is given to %s too; name another column for one of them", c.name(), rival)
}

// describe enters in a schema, which has its inputs and its target, the columns that later rows may bring too.
func (s *sideColumns) describe(into *schema.Schema, meanWeight float64) {
	taken := append(into.Names(), into.Target.Name, "")
	if s.weight != nil {
		into.RowWeight = s.weight.describe(meanWeight)
		taken = append(taken, into.RowWeight.Name)
	}
	ifNamedApart := func(c *trainingColumn) *schema.Column {
		if slices.Contains(taken, c.name()) { // it is an input too, or could not be told from one
			return nil
		}
		described, _ := c.describe(nil)
		taken = append(taken, described.Name)
		return &described
	}
	if s.noise != nil {
		into.NoiseSD = ifNamedApart(s.noise)
	}
	if s.areTimes() {
		into.RowTime = ifNamedApart(s.group)
	}
}

// isAt is false for a column that was not asked for.
func (c *trainingColumn) isAt(index int) bool { return c != nil && c.index == index }

// read takes the values of a row that has a target.
func (s *sideColumns) read(b *Block, row source.Record) error {
	if c := s.group; c != nil {
		v, err := s.readGroup(row.Line, row.At(c.index))
		if err != nil {
			return err
		}
		b.Groups = append(b.Groups, v)
	}
	if c := s.noise; c != nil {
		v, err := c.read(row.Line, row.At(c.index))
		if err == nil && !(v >= 0) {
			err = c.errorAt(row.Line, "%.40q is no standard deviation, and --noise-sd needs one for every row; give a number from 0", row.At(c.index))
		}
		if err != nil {
			return err
		}
		b.NoiseSD = append(b.NoiseSD, v)
	}
	if c := s.weight; c != nil {
		v, err := c.read(row)
		if err != nil {
			return err
		}
		b.Weights = append(b.Weights, v)
	}
	return nil
}

// readGroup returns a time in seconds, or a number for the cell's text.
func (s *sideColumns) readGroup(line int, value source.Cell) (float64, error) {
	c := s.group
	if c.kind == "" && !c.isMissing(value, schema.Categorical) {
		c.guessKind(value)
	}
	if c.kind == "" || c.isGap(value, c.kind) {
		return 0, c.errorAt(line, "the value is missing, and --hold-back-by needs one for every row; fill it in, or remove the row")
	}
	if s.areTimes() {
		return c.seconds(line, value)
	}
	name := string(schema.AppendLevelKey(nil, value.String()))
	number, seen := s.groupNumbers[name]
	if !seen {
		number = len(s.groupNumbers)
		s.groupNumbers[name] = number
	}
	return float64(number), nil
}

func (s *sideColumns) areTimes() bool {
	return s.group != nil && s.group.kind == schema.Time && !s.group.timeOfDay
}

// skip stands in for a row without a target or of weight 0, which will be left out.
func (s *sideColumns) skip(b *Block) {
	if s.group != nil {
		b.Groups = append(b.Groups, math.NaN())
	}
	if s.noise != nil {
		b.NoiseSD = append(b.NoiseSD, math.NaN())
	}
	if s.weight != nil {
		b.Weights = append(b.Weights, math.NaN())
	}
}
