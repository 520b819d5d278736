package table

import "regexp"

var (
	jsonStart   = regexp.MustCompile(`^(\{\s*("|\}|$)|\[\s*([\[{"\]]|$|(-?[\d.eE+-]+|true|false|null)\s*[,\]]))`)
	arrayOfRows = regexp.MustCompile(`^\[\s*([\[{\]]|$)`)
)

func firstText(head []line) string {
	for _, l := range head {
		if text := trim(strictJSON(l.text)); text != "" {
			return text
		}
	}
	return ""
}

// looksLikeJSON reports whether a text that starts with head is JSON.
func looksLikeJSON(head []line) bool { return jsonStart.MatchString(firstText(head)) }
