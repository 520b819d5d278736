package audit

import (
	"math"
	"regexp"
	"slices"
)

var (
	identifierName = regexp.MustCompile(`(?i:(^|[^a-z])(id|uid|key|index|idx|row|rownames?|serial|record|case|instant|obs|no|nr|#)\.?$|^id[^a-z])|[a-z](Id|ID|No|Key)$`)
	timeName       = regexp.MustCompile(`(?i)year|yr|month|week|day|date|hour|minute|second|time|step|epoch|^t$`)
)

// IsIdentifier reports whether a numeric input only names its row. Its values are
// whole and all differ. Unless its name says so, they must also count the rows or
// be long codes of one length, and have no bearing on the target.
func IsIdentifier(input, target Column, tableRows int) bool {
	rows := pairs(input, target)
	if len(rows) < FewestRows/2 || slices.ContainsFunc(rows, func(p pair) bool { return p.x != math.Trunc(p.x) || p.x < 0 }) {
		return false
	}
	distinct := len(slices.CompactFunc(slices.Clone(rows), func(a, b pair) bool { return a.x == b.x }))
	if identifierName.MatchString(input.Name) {
		return 10*distinct >= 9*len(rows)
	}
	if distinct < max(len(rows), FewestRows) || timeName.MatchString(input.Name) {
		return false
	}
	low, high := rows[0].x, rows[len(rows)-1].x
	counts := high-low < 1.5*float64(tableRows)
	// Six digits within a narrow range are as likely a level that drifts, such as a workforce.
	areCodes := (low >= 1e6 || low >= 1e5 && high > 3*low) && math.Floor(math.Log10(low)) == math.Floor(math.Log10(high))
	return (counts || areCodes) && !neighboursAgree(rows, target.Nominal)
}

// neighboursAgree reports whether the targets of adjacent rows are more alike than
// those of rows far apart, by more than chance allows.
func neighboursAgree(rows []pair, nominal bool) bool {
	distance := func(a, b pair) float64 {
		if nominal {
			return min(math.Abs(a.y-b.y), 1)
		}
		return (a.y - b.y) * (a.y - b.y)
	}
	var near, far float64
	for i, p := range rows[1:] {
		near += distance(rows[i], p)
		far += (distance(p, rows[(i+len(rows)/2)%len(rows)]) + distance(p, rows[(i+len(rows)/3)%len(rows)])) / 2
	}
	return near <= far*(1-2.5/math.Sqrt(float64(len(rows))))
}
