package json

import (
	"regexp"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

var (
	jsonStart   = regexp.MustCompile(`^(\{\s*("|\}|$)|\[\s*([\[{"\]]|$|(-?[\d.eE+-]+|true|false|null)\s*[,\]]))`)
	arrayOfRows = regexp.MustCompile(`^\[\s*([\[{\]]|$)`)
)

func firstText(head []lines.Line) string {
	for _, l := range head {
		if text := source.Trim(strictJSON(l.Text)); text != "" {
			return text
		}
	}
	return ""
}

// Detect reports whether a text that starts with head is JSON.
func Detect(head []lines.Line) bool { return jsonStart.MatchString(firstText(head)) }
