package table

import (
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// takeSides takes up those of the model's side columns that the table has and the work has a use for.
func (q *Queries) takeSides(find sideFinder) error {
	r, s := q.reader, q.schema
	if q.options.Target && s.RowWeight != nil {
		switch j, err := find(s.RowWeight); {
		case err != nil:
			return err
		case j == schema.NotFound:
			r.note("the rows count alike, since the table lacks the weight column %.40q", s.RowWeight.Name)
		default:
			r.weight = &weightColumn{column: r.newColumn(j, s.RowWeight)}
			r.note("the rows count by their weights in %s", r.weight)
		}
	}
	switch j, err := find(s.NoiseSD); {
	case err != nil:
		return err
	case j != schema.NotFound:
		q.sides = append(q.sides, queryColumn{column: r.newColumn(j, s.NoiseSD)})
		r.note("the rows have their own known errors, in %s", &q.sides[0].column)
	}
	if q.options.Learn && s.RowTime != nil {
		switch j, err := find(s.RowTime); {
		case err != nil:
			return err
		case j == schema.NotFound:
			r.note("the rows count as the latest, since the table lacks the date column %.40q", s.RowTime.Name)
		default:
			q.sides = append(q.sides, queryColumn{column: r.newColumn(j, s.RowTime)})
		}
	}
	return nil
}

// Columns names those of [Batch.Values].
func (q *Queries) Columns() []string {
	names := q.schema.Names()
	for i := range q.sides {
		names = append(names, q.sides[i].trained.Name)
	}
	return names
}

// KeptColumn returns the input or the target that kept column k is, or nil. Of an input it also gives the first place in a coded row.
func (q *Queries) KeptColumn(k int) (_ *schema.Column, first int) {
	for i := range q.columns {
		c := &q.columns[i]
		if c.index == q.kept[k] {
			return c.trained, first
		}
		first += c.trained.Width()
	}
	return nil, 0
}

// addSides reads the known error and the time of a complete row, whose inputs the batch has.
func (q *Queries) addSides(b *Batch, row source.Record) error {
	for i := range q.sides {
		c := &q.sides[i]
		v, err := c.read(row.Line, row.At(c.index))
		if err != nil {
			return err
		}
		coded, err := c.trained.SideValue(v)
		if err != nil {
			return c.errorAt(row.Line, "%w", err)
		}
		if c.trained == q.schema.NoiseSD {
			b.NoiseSD = append(b.NoiseSD, coded)
		}
		if q.options.Values {
			last := &b.Values[len(b.Values)-1]
			*last = append(*last, v)
		}
	}
	return nil
}
