package labelled

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/field"
)

// levelLists numbers the levels of each column as they come.
type levelLists struct {
	lists   [][]string
	numbers []map[string]float64
}

func newLevelLists(columns int) levelLists {
	return levelLists{make([][]string, columns), make([]map[string]float64, columns)}
}

func (l levelLists) number(column int, level string) float64 {
	n, known := l.numbers[column][level]
	if known {
		return n
	}
	if l.numbers[column] == nil {
		l.numbers[column] = map[string]float64{}
	}
	n, level = float64(len(l.lists[column])), strings.Clone(level)
	l.numbers[column][level], l.lists[column] = n, append(l.lists[column], level)
	return n
}

// placesAmong returns the place of each of some levels among the known ones, or [schema.NotFound].
func placesAmong(known, levels []string) []int {
	if len(levels) == 0 {
		return nil
	}
	index, places := schema.NewLevelIndex(known), make([]int, len(levels))
	for i, level := range levels {
		places[i] = index.Find(field.Text(level))
	}
	return places
}

// WithNewLevels returns the schema with the levels added that it lacks, and that at
// least so many rows have. The commonest come first, as far as a schema's limits allow.
func (r Rows) WithNewLevels(s schema.Schema, leastRows int) schema.Schema {
	for found := r.newLevels(&s, leastRows); len(found) > 0; found = found[:len(found)/2] {
		wider := s
		wider.Inputs = slices.Clone(s.Inputs)
		for _, level := range found {
			c := &wider.Inputs[level.column]
			c.Levels = append(slices.Clip(c.Levels), level.text)
			if c.Fill != nil && !c.Numbered {
				c.Fill = append(slices.Clip(c.Fill), 0)
			}
		}
		if wider.Validate() == nil {
			return wider
		}
	}
	return s
}

type newLevel struct {
	column, rows int
	text         string
}

func (r Rows) newLevels(s *schema.Schema, leastRows int) (found []newLevel) {
	for j, own := range r.Levels {
		counts := make([]int, len(own))
		for at := j; at < len(r.Values) && len(own) > 0; at += len(r.Levels) {
			if v := r.Values[at]; v >= 0 {
				counts[int(v)]++
			}
		}
		bySpelling := map[string]int{} // "Blue" and "blue" are one
		for i, place := range placesAmong(s.Inputs[j].Levels, own) {
			if place != schema.NotFound {
				continue
			}
			key := string(schema.AppendLevelKey(nil, own[i]))
			if _, seen := bySpelling[key]; !seen {
				bySpelling[key], found = len(found), append(found, newLevel{column: j, text: own[i]})
			}
			found[bySpelling[key]].rows += counts[i]
		}
	}
	found = slices.DeleteFunc(found, func(l newLevel) bool { return l.rows < leastRows })
	slices.SortStableFunc(found, func(a, b newLevel) int { return cmp.Compare(b.rows, a.rows) })
	return found[:min(len(found), schema.MaxLevels)]
}
