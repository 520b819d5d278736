package json

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// An outline is what a survey keeps of a value.
type outline struct {
	key         string
	kind        jsontext.Kind
	start, size int64 // in bytes, for an array or object
	length      int   // its members
	nested      int   // those that are arrays or objects
	keys        []string

	firstKind   jsontext.Kind // of the first member
	firstLength int
}

// A survey reads a document once, and keeps the likeliest table in it.
type survey struct {
	*cursor
	Options
	path []string // the keys above the cursor

	best, rival layout // the rival has the expected names too
	isRow       bool   // the first object has the expected names, and single values for some
	clues
}

// clues are what a document says about its table, outside the table.
type clues struct {
	nameLists []outline // arrays that may name the columns
	index     outline   // the rows' labels, in pandas' "split" orientation
	hasSchema bool      // as in its "table" orientation
}

// namesKey matches keys such as "columns", "fields" and "column_names".
var namesKey = regexp.MustCompile(`(?i)^(col(umn)?s?|fields?|headers?|variables?|(feature)?_?names)[_ ]?(names|headers)?$`)

// value outlines the next value, and weighs it and all within it as tables.
func (s *survey) value(key string) (outline, error) {
	o := outline{key: key, kind: s.PeekKind()}
	if !isNested(o.kind) || s.StackDepth() == maxDepth {
		o.kind = 0
		return o, s.skip()
	}
	if _, err := s.ReadToken(); err != nil {
		return o, err
	}
	o.start = s.InputOffset() - 1
	s.path = append(s.path, key)
	members, err := s.members(&o)
	if err != nil {
		return o, err
	}
	if _, err := s.ReadToken(); err != nil {
		return o, err
	}
	o.size = s.InputOffset() - o.start
	s.weigh(o, members)
	s.path = s.path[:len(s.path)-1]
	return o, nil
}

// members counts those of o, and outlines the first: enough to see what an array
// is made of, or to have every column in an object.
func (s *survey) members(o *outline) (members []outline, err error) {
	most := 3
	if o.kind == '{' {
		most = source.MaxColumns + 1
	}
	for keyBytes := 0; ; o.length++ {
		s.keyed = o.kind == '{'
		key, err := s.nextKey()
		if errors.Is(err, io.EOF) {
			return members, nil
		}
		if err != nil {
			return nil, err
		}
		if isNested(s.PeekKind()) {
			o.nested++
		}
		if o.length >= most || keyBytes > source.MaxRowBytes {
			if err := s.skip(); err != nil {
				return nil, err
			}
			continue
		}
		m, err := s.value(key)
		if err != nil {
			return nil, err
		}
		if o.length == 0 {
			o.firstKind, o.firstLength = m.kind, m.length
		}
		if o.nested > 1 && len(m.keys) > 1 { // the first stands for them all
			m.keys = slices.Clone(m.keys[:1])
		}
		if o.kind == '{' {
			o.keys = append(o.keys, key)
		}
		members, keyBytes = append(members, m), keyBytes+len(key)+len(m.firstKey())
	}
}

func (o outline) firstKey() string {
	if len(o.keys) == 0 {
		return ""
	}
	return o.keys[0]
}

func (s *survey) weigh(o outline, members []outline) {
	const mostNameLists = 100
	path := slices.DeleteFunc(slices.Clone(s.path), func(key string) bool { return key == "" })
	if o.kind == '{' && len(path) == 0 && s.StackDepth() <= 1 {
		s.hasSchema = slices.Contains(o.keys, "schema")
		s.isRow = isRow(o, members, s.Expected)
	}
	listsNames := o.kind == '[' && o.firstKind != '[' && namesKey.MatchString(o.key)
	if listsNames && len(s.nameLists) < mostNameLists {
		s.nameLists = append(s.nameLists, o)
	}
	if o.kind == '[' && o.key == indexName && o.nested == 0 {
		s.index = o
	}
	table := layoutOf(o, members, s.Expected)
	table.path = strings.Join(path, ".")
	switch {
	case !table.found(), o.kind == '[' && s.StackDepth() == 0: // an array around one object is only a wrapper
		return
	case s.isPartOfRow(table), s.onlyWraps(table):
		return
	case s.Key != "" && !sniff.HoldsNames(append(path, table.path), []string{s.Key}):
		return
	case listsNames && s.Key == "" && !table.holdsNames:
		return
	}
	if table.outweighs(s.best) {
		table, s.best = s.best, table
	}
	if table.holdsNames && table.outweighs(s.rival) {
		s.rival = table
	}
}

// isPartOfRow recognises a member of a list of rows that keeps its values in nested objects.
func (s *survey) isPartOfRow(table layout) bool {
	inList := table.key == "" && s.StackDepth() > 1
	return inList && table.kind == '{' && !slices.ContainsFunc(table.columns, func(c outline) bool { return c.kind == '[' })
}

// onlyWraps recognises a list of one object, in which the real table lies.
func (s *survey) onlyWraps(table layout) bool {
	innerIsLikelier := !table.holdsNames || s.best.holdsNames && s.best.orientation == byColumns
	return table.kind == '[' && table.length == 1 && s.best.start > table.start && innerIsLikelier
}
