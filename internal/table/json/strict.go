package json

import (
	"strings"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// strictener blanks comment lines, and makes null of the NaN and Infinity that
// Python writes. It remembers where the last piece of a long line left off.
type strictener struct{ midLine, inString bool }

// strictly returns the lines of next as strict JSON.
func strictly(next func() (lines.Line, error)) func() (lines.Line, error) {
	var s strictener
	return func() (lines.Line, error) {
		l, err := next()
		l.Text = s.rewrite(l)
		return l, err
	}
}

func (s *strictener) rewrite(l lines.Line) string {
	text, continues := l.Text, s.midLine
	s.midLine, s.inString = l.Unfinished, s.inString && continues
	if !continues && !l.Unfinished && isComment(source.Trim(text)) {
		return ""
	}
	if !l.Unfinished && !strings.Contains(text, "NaN") && !strings.Contains(text, "Infinity") {
		return text
	}
	var strict strings.Builder
	copied := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			s.inString = !s.inString
		case c == '\\':
			i++
		case !s.inString && (c == 'N' || c == 'I' || c == '-'):
			if length := nonFiniteLength(text[i:]); length > 0 {
				strict.WriteString(text[copied:i])
				strict.WriteString("null")
				copied, i = i+length, i+length-1
			}
		}
	}
	return strict.String() + text[copied:]
}

func isComment(text string) bool {
	return strings.HasPrefix(text, "#") || strings.HasPrefix(text, "//") || lines.IsFence(text)
}

func nonFiniteLength(text string) int {
	for _, word := range [...]string{"NaN", "Infinity", "-Infinity"} {
		if strings.HasPrefix(text, word) {
			return len(word)
		}
	}
	return 0
}
