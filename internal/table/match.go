package table

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// matchColumns returns the index in the table of each of the model's inputs,
// followed by that of the target if it is wanted.
func (r *Reader) matchColumns(s *schema.Schema, withTarget bool) ([]int, sideFinder, error) {
	names := append(s.Names(), s.Target.Name)
	wanted := names
	if !withTarget {
		wanted = names[:len(s.Inputs)]
	}
	if !r.headerless {
		found, err := schema.Locate(wanted, r.columnNames())
		if err == nil {
			return found, r.sidesByName(s), nil
		}
		if !s.Headerless {
			return nil, nil, r.errorf("%w", err)
		}
	}
	found, err := r.matchPositions(s, withTarget)
	if err != nil {
		return nil, nil, err
	}
	if r.headerless { // so that --keep and messages can use the model's names
		for i, j := range found {
			if j != schema.NotFound && !s.Headerless {
				r.columns[j] = names[i]
			}
		}
	} else {
		r.note("the model was trained without a header, so columns go by position")
	}
	return found[:len(wanted)], r.sidesByPosition(s, found), nil
}

// sideFinder returns the index in a table of one of a schema's side columns, which may be nil, or [schema.NotFound].
type sideFinder func(side *schema.Column) (int, error)

func (r *Reader) sidesByName(s *schema.Schema) sideFinder {
	return func(side *schema.Column) (int, error) {
		j, err := s.FindSide(side, r.columnNames())
		if err != nil {
			return j, r.errorf("%w", err)
		}
		return j, nil
	}
}

// sidesByPosition finds them only in a table that has every column of the training table, or all but the target.
func (r *Reader) sidesByPosition(s *schema.Schema, taken []int) sideFinder {
	lacksTarget := taken[len(s.Inputs)] == schema.NotFound
	return func(side *schema.Column) (int, error) {
		if side == nil {
			return schema.NotFound, nil
		}
		j, width := side.Position-1, s.TableColumns
		if lacksTarget {
			if width--; s.Target.Position < side.Position {
				j--
			}
		}
		if j < 0 || j >= width || len(r.columns) != width || slices.Contains(taken, j) {
			return schema.NotFound, nil
		}
		return j, nil
	}
}

// matchPositions takes the table to be laid out like the training table, perhaps
// without the target or without the columns that were not used. Only its width
// can tell which.
func (r *Reader) matchPositions(s *schema.Schema, withTarget bool) ([]int, error) {
	positions, tableWidth := trainingPositions(s)
	target := positions[len(s.Inputs)]
	var match []int
	for _, layout := range []struct{ unused, target bool }{{true, true}, {true, false}, {false, true}, {false, false}} {
		var present []int
		for position := 1; position <= tableWidth; position++ {
			if position == target && layout.target || position != target && (layout.unused || slices.Contains(positions, position)) {
				present = append(present, position)
			}
		}
		if len(present) != len(r.columns) || withTarget && !layout.target {
			continue
		}
		found := make([]int, len(positions))
		for i, position := range positions {
			found[i] = slices.Index(present, position)
		}
		if match != nil && !slices.Equal(match[:len(s.Inputs)], found[:len(s.Inputs)]) {
			return nil, r.errorf("the table has one column fewer than the training table, which could be the target or the unused one; "+
				"name the columns with --columns, using %s", schema.QuoteList(s.Names()))
		}
		match = found
	}
	if match != nil {
		return match, nil
	}
	needs := source.Count(len(s.Inputs), "input")
	if withTarget {
		needs += " and the target"
	}
	return nil, r.errorf("the table has %s to match by position, but the model needs %s, from a training table of %d; "+
		"name the columns in a header or with --columns, using %s",
		source.Count(len(r.columns), "column"), needs, tableWidth, schema.QuoteList(s.Names()))
}

// trainingPositions returns where the inputs and then the target stood. If the
// schema does not say, that is their order.
func trainingPositions(s *schema.Schema) (positions []int, tableWidth int) {
	for i := range s.Inputs {
		positions = append(positions, s.Inputs[i].Position)
	}
	positions = append(positions, s.Target.Position)
	distinct := len(slices.Compact(slices.Sorted(slices.Values(positions)))) == len(positions)
	if distinct && !slices.Contains(positions, 0) && s.TableColumns <= source.MaxColumns {
		return positions, s.TableColumns
	}
	for i := range positions {
		positions[i] = i + 1
	}
	return positions, len(positions)
}
