package table

import (
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// columnName makes up a name for a column that has none.
func (r *Reader) columnName(j int) string {
	if r.columns[j] == "" {
		return "column" + strconv.Itoa(j+1)
	}
	return r.columns[j]
}

func (r *Reader) columnNames() []string {
	names := make([]string, len(r.columns))
	for j := range names {
		names[j] = r.columnName(j)
	}
	return names
}

// findColumn resolves the argument of a flag: a name, or else a position from 1.
func (r *Reader) findColumn(flag, column string) (int, error) {
	names := r.columnNames()
	found, err := schema.MatchNames([]string{column}, names)
	if err != nil {
		return 0, r.errorf("%s: %w, or give a position", flag, err)
	}
	position, err := strconv.Atoi(strings.TrimSpace(column))
	isPosition := err == nil && 1 <= position && position <= len(names)
	switch j := found[0]; {
	case j != schema.NotFound:
		if isPosition && position != j+1 {
			r.note("%s %s means the column of that name, at position %d", flag, column, j+1)
		}
		return j, nil
	case isPosition:
		return position - 1, nil
	case r.headerless:
		return 0, r.errorf("%s %.40q: the table has no header; %sgive a position from 1 to %d", flag, column, r.headerRemedy, len(names))
	default:
		return 0, r.errorf("%s %.40q: there is no such column; %sgive one of %s, or a position from 1 to %d",
			flag, column, r.headerRemedy, schema.QuoteList(likeliestFirst(names, column)), len(names))
	}
}

// likeliestFirst moves up the names that hold what was asked for, as "tmax (°C)" holds "tmax".
func likeliestFirst(names []string, asked string) []string {
	var likely, others []string
	for _, name := range names {
		if len(asked) > 1 && strings.Contains(strings.ToLower(name), strings.ToLower(asked)) {
			likely = append(likely, name)
		} else {
			others = append(others, name)
		}
	}
	return append(likely, others...)
}

func (r *Reader) findColumns(flag string, columns []string) ([]int, error) {
	found := make([]int, len(columns))
	for i, column := range columns {
		var err error
		if found[i], err = r.findColumn(flag, column); err != nil {
			return nil, err
		}
	}
	return found, nil
}
