package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
)

// levelSet numbers the distinct values of a column in the order they come.
type levelSet struct {
	matchCase bool
	ids       map[string]int
	levels    []level
	bytes     int
	key       []byte
	// merged is the first pair of spellings that were taken as one level.
	merged [2]string
}

type level struct {
	text string // as first typed
	line int    // where
	rows int
}

// commonRows is the least that shows a level's effect apart from its rows' noise.
const commonRows = 5

// rareLevel is the name of the level that rare ones share.
const rareLevel = "(rare)"

func (l level) isCommon() bool { return l.rows >= commonRows && !strings.EqualFold(l.text, rareLevel) }

// add returns the number of text's level.
func (s *levelSet) add(text string, line int) int {
	if s.matchCase {
		s.key = append(s.key[:0], text...)
	} else {
		s.key = schema.AppendLevelKey(s.key[:0], text)
	}
	if id, known := s.ids[string(s.key)]; known {
		if first := s.levels[id].text; first != text && s.merged[0] == "" {
			s.merged = [2]string{first, text}
		}
		s.levels[id].rows++
		return id
	}
	if s.ids == nil {
		s.ids = map[string]int{}
	}
	s.ids[string(s.key)] = len(s.levels)
	// The clone lets go of the line that text is part of. Parquet text may be
	// any bytes, which JSON would not store faithfully.
	s.levels = append(s.levels, level{strings.Clone(strings.ToValidUTF8(text, "\ufffd")), line, 1})
	s.bytes += len(text)
	return len(s.levels) - 1
}

func (s *levelSet) has(text string) bool {
	return slices.ContainsFunc(s.levels, func(l level) bool { return strings.EqualFold(l.text, text) })
}

// mostOneHot is the most levels that are coded as an input each. Those of a larger column are numbered.
const mostOneHot = 512

// full reports whether no schema could hold the levels. Thousands of them must also leave room for other columns.
func (s *levelSet) full() bool {
	return len(s.levels) > schema.MaxLevels || s.bytes > schema.MaxBytes || len(s.levels) > schema.MaxWidth && s.bytes > schema.MaxBytes/3
}

// sorted returns the levels that are in use, in natural order, so that the order
// of rows does not change the model; and the place there of each level number.
func (s *levelSet) sorted(used []bool) (texts []string, places []int) {
	var ids []int
	keys := make([]string, len(s.levels))
	for id, l := range s.levels {
		if used[id] {
			ids = append(ids, id)
			keys[id] = string(schema.AppendLevelKey(nil, l.text))
		}
	}
	slices.SortFunc(ids, func(a, b int) int {
		return cmp.Or(compareNaturally(keys[a], keys[b]), cmp.Compare(s.levels[a].text, s.levels[b].text))
	})
	places = make([]int, len(s.levels))
	for place, id := range ids {
		texts, places[id] = append(texts, s.levels[id].text), place
	}
	return texts, places
}

// pooled is sorted, with one last level in place of the rare ones.
func (s *levelSet) pooled(used []bool) (texts []string, places []int) {
	common := make([]bool, len(used))
	for id, l := range s.levels {
		common[id] = used[id] && l.isCommon()
	}
	texts, places = s.sorted(common)
	for id := range places {
		if !common[id] {
			places[id] = len(texts)
		}
	}
	return append(texts, rareLevel), places
}

// compareNaturally puts numbers first, by value, and "a2" before "a10".
func compareNaturally(a, b string) int {
	x, aIsNumber := numeral.ParsePlain(a, true)
	y, bIsNumber := numeral.ParsePlain(b, true)
	switch {
	case aIsNumber && bIsNumber:
		return cmp.Compare(x, y)
	case aIsNumber:
		return -1
	case bIsNumber:
		return 1
	}
	for a != "" && b != "" {
		restA, restB := strings.TrimLeftFunc(a, numeral.IsDigit), strings.TrimLeftFunc(b, numeral.IsDigit)
		var order int
		if restA != a && restB != b {
			runA, runB := strings.TrimLeft(a[:len(a)-len(restA)], "0"), strings.TrimLeft(b[:len(b)-len(restB)], "0")
			order = cmp.Or(cmp.Compare(len(runA), len(runB)), cmp.Compare(runA, runB))
		} else {
			order, restA, restB = cmp.Compare(a[0], b[0]), a[1:], b[1:]
		}
		if order != 0 {
			return order
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}
