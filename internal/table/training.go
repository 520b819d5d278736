package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// TrainingOptions say what to learn from a table. A column is given by its name
// or its position from 1.
type TrainingOptions struct {
	Target string
	Ignore []string
	// Missing says what becomes of rows with gaps in their inputs: "keep", which is
	// the default, "stop" at the first, "drop" them, or fill in the "mean".
	Missing string
	// Task is "regression" or "classification". Otherwise a target of words means
	// classification.
	Task string
	// HoldBackBy is the column of each row's group or time. It is an input too, unless it is ignored.
	HoldBackBy string
	// NoiseSD is the column of the targets' known errors. It is not an input.
	NoiseSD string
	// RowWeight is the column of how much each row counts. It is not an input.
	RowWeight string
	// MostHeld, if above 0, lets the table be too large for memory. One with more rows than this, or past the limit, is given in blocks.
	MostHeld int
}

// Training is a table coded for training.
type Training struct {
	Schema         schema.Schema
	Rows           int
	Dropped        int // rows left out for a missing value
	GroupsAreTimes bool

	// Block has all the rows, unless there are Blocks. Those can be gone through any number of times until the reader is closed.
	Block
	Blocks iter.Seq2[Block, error]
}

// trainingTable holds a table between reading and coding. Which columns are of
// use, and so which rows are complete, is known only at the end.
type trainingTable struct {
	*Reader
	missing  string
	mostHeld int
	inputs   []*trainingColumn
	places   []int // of the inputs that are kept, among those that were read
	target   *trainingColumn
	side     sideColumns

	// The rows are as trainingColumn.read gives them, with one value for each input. If there is a spool, it has all but the latest.
	held  Block
	spool *spool
}

// ReadTraining reads the whole table and works out its schema.
func ReadTraining(r *Reader, o TrainingOptions) (*Training, error) {
	if err := checkChoice("--missing", o.Missing, "keep", "stop", "drop", "mean"); err != nil {
		return nil, err
	}
	if err := checkChoice("--task", o.Task, "regression", "classification"); err != nil {
		return nil, err
	}
	var expected []string
	if number, err := strconv.Atoi(o.Target); err != nil {
		expected = []string{o.Target}
	} else {
		r.targetNumber = number
	}
	if err := r.start(expected); err != nil {
		return nil, err
	}
	t := &trainingTable{Reader: r, missing: cmp.Or(o.Missing, "keep"), mostHeld: o.MostHeld}
	if err := t.chooseColumns(o); err != nil {
		return nil, err
	}
	if err := t.readRows(); err != nil {
		return nil, err
	}
	return t.code()
}

func (t *trainingTable) chooseColumns(o TrainingOptions) error {
	target, err := t.findColumn("--target", o.Target)
	if err != nil {
		return err
	}
	ignored, err := t.findColumns("--ignore", o.Ignore)
	if err != nil {
		return err
	}
	categorical, err := t.findColumns("--categorical", t.options.Categorical)
	if err != nil {
		return err
	}
	if slices.Contains(ignored, target) {
		return t.errorf("%.40q is the target; take it out of --ignore", t.columnName(target))
	}
	if err := t.chooseSideColumns(o, target, categorical); err != nil {
		return err
	}
	positions := map[string]int{}
	for j, name := range t.columnNames() {
		if slices.Contains(ignored, j) || t.side.noise.isAt(j) {
			continue
		}
		if earlier, repeated := positions[name]; repeated {
			return t.errorf("columns %d and %d are both named %.40q; rename one, or pass --ignore %d", earlier, j+1, name, j+1)
		}
		positions[name] = j + 1
		if t.weight != nil && j == t.weight.index {
			continue
		}
		c := &trainingColumn{column: t.newColumn(j, nil), isTarget: j == target}
		c.levels.matchCase = t.options.MatchCase || c.declared
		switch {
		case c.isTarget && o.Task == "regression":
			c.kind, c.forced = schema.Numeric, true
		case c.isTarget && o.Task == "classification", slices.Contains(categorical, j):
			c.kind, c.forced = schema.Categorical, true
		case c.declared:
			c.kind, c.knownLabels = schema.Categorical, true
		}
		if c.isTarget {
			c.asLabels = "--task classification"
			t.target = c
		} else {
			c.asLabels, c.leaveOut = fmt.Sprintf("--categorical %d", j+1), fmt.Sprintf("--ignore %d", j+1)
			t.inputs = append(t.inputs, c)
		}
	}
	t.training = append(slices.Clip(t.inputs), t.target)
	if len(t.inputs) > schema.MaxWidth {
		return t.errorf("the table has %d inputs; the limit is %d; remove some, or --ignore them", len(t.inputs), schema.MaxWidth)
	}
	if len(t.columns) == 1 && t.layout.Separator != 0 {
		return t.errorf("the table has no column besides the target; if its cells were not told apart, pass --separator")
	}
	if len(t.inputs) == 0 {
		return t.errorf("no column besides the target is left to learn from")
	}
	return nil
}

func (t *trainingTable) readRows() error {
	for {
		row, err := t.next()
		if errors.Is(err, io.EOF) {
			return cmp.Or(t.checkSomeRowCounts(), t.flush())
		}
		if err != nil {
			return err
		}
		if len(t.held.Y) == cap(t.held.Y) {
			if err := t.makeRoom(); err != nil {
				return err
			}
		}
		if t.passesOver(row) {
			t.holdPlace(row)
			continue
		}
		for _, c := range t.inputs {
			v, err := c.read(row.Line, row.At(c.index))
			if err != nil {
				return err
			}
			t.held.X = append(t.held.X, v)
		}
		v, err := t.target.read(row.Line, row.At(t.target.index))
		if err != nil {
			return err
		}
		t.held.Y = append(t.held.Y, v)
		if math.IsNaN(v) {
			t.side.skip(&t.held)
		} else if err := t.side.read(&t.held, row); err != nil {
			return err
		}
	}
}

// holdPlace enters a row of weight 0 as one without values, so that the rest keep their numbers.
func (t *trainingTable) holdPlace(row source.Record) {
	for _, c := range t.inputs {
		c.addToSum(row)
		t.held.X = append(t.held.X, math.NaN())
	}
	t.target.addToSum(row)
	t.held.Y = append(t.held.Y, math.NaN())
	t.side.skip(&t.held)
}

// makeRoom is for more rows. It aims at the size that the progress through
// the file predicts, which leaves far less garbage and slack than append would.
func (t *trainingTable) makeRoom() (err error) {
	rows, width := len(t.held.Y), len(t.inputs)
	tooLarge := t.checkSize(rows+1, width)
	switch {
	case t.mostHeld == 0 && tooLarge != nil:
		return tooLarge
	case t.spool == nil && t.mostHeld > 0 && (tooLarge != nil || rows >= t.mostHeld):
		t.spool = new(spool)
		if t.spool.file, err = t.temporaryFile(); err != nil {
			return t.errorf("%w", err)
		}
	}
	want := max(2*rows, 64)
	switch {
	case t.spool != nil:
		err, want = t.flush(), blockRows(width)
	case t.inputSize > 0 && rows > 0:
		const margin, maxGrowth = 1.05, 16
		estimate := margin * float64(rows) * float64(t.inputSize) / float64(t.input.Bytes)
		want = max(int(min(estimate, maxGrowth*float64(rows))), rows+rows/4)
	}
	want = min(want, cmp.Or(t.mostHeld, want), MaxTrainingRows, maxTrainingValues/width)
	t.held.X = append(make([]float64, 0, want*width), t.held.X...)
	t.held.Y = append(make([]float64, 0, want), t.held.Y...)
	return err
}

// flush moves the rows in hand to the spool, if there is one.
func (t *trainingTable) flush() error {
	if t.spool == nil || len(t.held.Y) == 0 {
		return nil
	}
	if t.rowsRead() > maxSpooledRows {
		return t.errorf("the table has more than the limit of %d rows for training; train on a part, and update the model with the rest", maxSpooledRows)
	}
	if err := t.spool.write(t.held); err != nil {
		return t.errorf("%w", err)
	}
	t.held = Block{}
	return nil
}

// rowsRead is for before any are dropped.
func (t *trainingTable) rowsRead() int {
	if t.spool == nil {
		return len(t.held.Y)
	}
	return t.spool.rows + len(t.held.Y)
}

// checkSize is for a table that is held in memory.
func (t *trainingTable) checkSize(rows, width int) error {
	const remedy = "take a sample, or train with --inducing auto"
	if rows > MaxTrainingRows {
		return t.errorf("the table has more than the limit of %d rows for exact experts; %s", MaxTrainingRows, remedy)
	}
	if rows > maxTrainingValues/width {
		return t.errorf("%d rows of %d coded inputs pass the limit of %d values for exact experts; --ignore columns, %s", rows, width, maxTrainingValues, remedy)
	}
	return nil
}
