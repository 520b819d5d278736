package json

import (
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

type orientation int

const (
	byRows    orientation = iota + 1 // each member is a row
	byColumns                        // each member is a column
)

// A layout says where a table is in a document, and which way it lies.
type layout struct {
	outline
	orientation orientation
	path        string
	columns     []outline // if it lies by columns
	holdsNames  bool      // the expected ones
}

func (l layout) found() bool { return l.orientation != 0 }

func (l layout) outweighs(other layout) bool {
	if l.holdsNames != other.holdsNames {
		return l.holdsNames
	}
	return l.size > other.size
}

// layoutOf returns the way in which o is a table, if it is one.
func layoutOf(o outline, members []outline, expected []string) layout {
	lists, objects := ofKind(members, '['), ofKind(members, '{')
	switch {
	case o.kind == '[' && (o.firstKind == '[' || o.firstKind == '{' && len(lists) == 0):
		return rowsOf(o, members[0], expected)
	case o.kind == '[':
		return layout{}
	case len(lists) > 0:
		table := columnsOf(o, lists, expected)
		if table.holdsNames || !slices.ContainsFunc(lists, outline.isWrapper) {
			return table
		}
	case len(objects) > 0:
		return labelled(o, objects, expected)
	}
	return layout{}
}

func ofKind(members []outline, kind jsontext.Kind) []outline {
	return slices.DeleteFunc(slices.Clone(members), func(m outline) bool { return m.kind != kind })
}

// isWrapper reports whether o holds other arrays and objects, more than values.
func (o outline) isWrapper() bool { return 2*o.nested > o.length }

func rowsOf(o, first outline, expected []string) layout {
	return layout{outline: o, orientation: byRows, holdsNames: sniff.HoldsNames(first.keys, expected)}
}

func columnsOf(o outline, columns []outline, expected []string) layout {
	o.size = 0
	names := make([]string, len(columns))
	for j, c := range columns {
		names[j], o.size = c.key, o.size+c.size
	}
	return layout{outline: o, orientation: byColumns, columns: columns, holdsNames: sniff.HoldsNames(names, expected)}
}

// labelled is for an object of objects, where one level has the columns' names
// and the other the rows' labels.
func labelled(o outline, objects []outline, expected []string) layout {
	if slices.ContainsFunc(objects, outline.isWrapper) {
		return layout{}
	}
	first, last := objects[0], objects[len(objects)-1]
	rows, columns := rowsOf(o, first, expected), columnsOf(o, objects, expected)
	outerAreValues, innerAreValues := sniff.LooksLikeValue(source.TextCell(last.key)), sniff.LooksLikeValue(source.TextCell(first.firstKey()))
	couldBeRows := o.nested == o.length
	switch {
	case columns.holdsNames && !rows.holdsNames:
		return columns
	case rows.holdsNames && !columns.holdsNames && couldBeRows:
		return rows
	case len(objects) == 1 || !slices.Contains(first.keys, last.firstKey()):
		return layout{}
	case couldBeRows && outerAreValues && !innerAreValues, couldBeRows && outerAreValues == innerAreValues && o.length > first.length:
		return rows
	default:
		return columns
	}
}

// isRow reports whether an object is itself a row of the table that is expected.
func isRow(o outline, members []outline, expected []string) bool {
	var single []string
	for _, m := range members {
		if !isNested(m.kind) {
			single = append(single, m.key)
		}
	}
	return sniff.HoldsNames(o.keys, expected) && matches(single, expected) > 0
}
