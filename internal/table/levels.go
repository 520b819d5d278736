package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
)

// levelSet numbers the distinct spellings in a column in the order they come. Which
// of them are one level is known only at the end.
type levelSet struct {
	matchCase bool
	ids       map[string]int
	levels    []level
	bytes     int
	// merged maps a spelling's number to that of the commonest spelling of its level.
	merged map[int]int
	// firstMerged and firstApart are pairs of like spellings that were, and were not, taken as one level.
	firstMerged, firstApart []string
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

// add returns the number of text's spelling.
func (s *levelSet) add(text string, line int) int {
	text = strings.ToValidUTF8(text, "\ufffd") // JSON would not store other bytes faithfully
	id, known := s.ids[text]
	if !known {
		if s.ids == nil {
			s.ids = map[string]int{}
		}
		text = strings.Clone(text) // lets go of the rest of the line
		id, s.ids[text] = len(s.levels), len(s.levels)
		s.levels, s.bytes = append(s.levels, level{text: text, line: line}), s.bytes+len(text)
	}
	s.levels[id].rows++
	return id
}

// merge makes one level of spellings that differ only in case or spacing, unless the rows show that the case matters.
func (s *levelSet) merge() {
	if s.matchCase {
		return
	}
	var groups [][]int
	groupOf := map[string]int{}
	for id, l := range s.levels {
		key := string(schema.AppendLevelKey(nil, l.text))
		if _, seen := groupOf[key]; !seen {
			groupOf[key], groups = len(groups), append(groups, nil)
		}
		groups[groupOf[key]] = append(groups[groupOf[key]], id)
	}
	s.merged = map[int]int{}
	for _, ids := range groups {
		slices.SortStableFunc(ids, func(a, b int) int { return s.levels[b].rows - s.levels[a].rows })
		usual, others := &s.levels[ids[0]], ids[1:]
		if i := slices.IndexFunc(others, func(id int) bool { return s.levels[id].rivals(*usual) }); i >= 0 {
			s.firstApart = append(s.firstApart, usual.text, s.levels[others[i]].text)[:2]
			continue
		}
		for _, id := range others {
			s.firstMerged = append(s.firstMerged, usual.text, s.levels[id].text)[:2]
			s.merged[id], usual.rows, s.levels[id].rows = ids[0], usual.rows+s.levels[id].rows, 0
		}
	}
}

// rivals reports whether l, in another case than the usual spelling, comes too often to be a slip: mW beside MW.
func (l level) rivals(usual level) bool {
	const mostSlips = 20 // one row in so many
	_, isTruth := schema.ParseBool(l.text)
	isOften := l.rows >= commonRows && mostSlips*l.rows >= usual.rows || l.rows > 1 && 2*l.rows >= usual.rows
	return isOften && !isTruth && strings.EqualFold(l.text, usual.text)
}

func (s *levelSet) distinct() int { return len(s.levels) - len(s.merged) }

func (s *levelSet) has(text string) bool {
	return slices.ContainsFunc(s.levels, func(l level) bool { return strings.EqualFold(l.text, text) })
}

// mostOneHot is the most levels that are coded as an input each. Those of a larger column are numbered.
const mostOneHot = 512

// full reports whether no schema could hold the levels. Thousands of them must also leave room for other columns.
func (s *levelSet) full() bool {
	return len(s.levels) > schema.MaxLevels || s.bytes > schema.MaxBytes || len(s.levels) > schema.MaxWidth && s.bytes > schema.MaxBytes/3
}

// list returns the levels that are in use, and the place there of each spelling's
// number. If pooled, one last level stands for the rare ones.
func (s *levelSet) list(used []bool, pooled bool) (texts []string, places []int) {
	listed := slices.Clone(used)
	for id, usual := range s.merged {
		listed[usual], listed[id] = listed[usual] || used[id], false
	}
	for id, l := range s.levels {
		listed[id] = listed[id] && (!pooled || l.isCommon())
	}
	texts, places = s.sorted(listed)
	if pooled {
		for id := range places {
			if !listed[id] {
				places[id] = len(texts)
			}
		}
		texts = append(texts, rareLevel)
	}
	for id, usual := range s.merged {
		places[id] = places[usual]
	}
	return texts, places
}

// sorted is in natural order, so that the order of rows does not change the model.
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
