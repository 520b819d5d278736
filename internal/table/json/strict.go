package json

import (
	"regexp"
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// stringOrNonFinite matches strings so as to pass over what is inside them.
var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// strictJSON blanks a comment line, and makes null of the NaN and Infinity that
// Python writes.
func strictJSON(text string) string {
	if start := source.Trim(text); strings.HasPrefix(start, "#") || strings.HasPrefix(start, "//") || lines.IsFence(start) {
		return ""
	}
	if !strings.Contains(text, "NaN") && !strings.Contains(text, "Infinity") {
		return text
	}
	return stringOrNonFinite.ReplaceAllStringFunc(text, func(match string) string {
		if match[0] == '"' {
			return match
		}
		return "null"
	})
}
