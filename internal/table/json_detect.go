package table

import (
	"regexp"

	"github.com/gpstream/gpstream/internal/table/source"
)

var (
	jsonStart   = regexp.MustCompile(`^(\{\s*("|\}|$)|\[\s*([\[{"\]]|$|(-?[\d.eE+-]+|true|false|null)\s*[,\]]))`)
	arrayOfRows = regexp.MustCompile(`^\[\s*([\[{\]]|$)`)
)

func firstText(head []line) string {
	for _, l := range head {
		if text := source.Trim(strictJSON(l.text)); text != "" {
			return text
		}
	}
	return ""
}

// looksLikeJSON reports whether a text that starts with head is JSON.
func looksLikeJSON(head []line) bool { return jsonStart.MatchString(firstText(head)) }
