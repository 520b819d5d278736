package arff

import (
	"errors"
	"strings"
)

// scanner takes the words off a line.
type scanner struct{ rest string }

func (s *scanner) skipSpaces() { s.rest = strings.TrimLeft(s.rest, " \t") }

// skip consumes mark, if it comes next.
func (s *scanner) skip(mark byte) bool {
	s.skipSpaces()
	if s.rest == "" || s.rest[0] != mark {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// atEnd reports whether no more than a comment is left.
func (s *scanner) atEnd() bool {
	s.skipSpaces()
	return s.rest == "" || s.rest[0] == '%'
}

// next returns a quoted word, or else all up to one of ends.
func (s *scanner) next(ends string) (word string, quoted bool, err error) {
	s.skipSpaces()
	if s.rest != "" && (s.rest[0] == '\'' || s.rest[0] == '"') {
		word, err = s.unquote()
		return word, true, err
	}
	end := strings.IndexAny(s.rest, ends)
	if end < 0 {
		end = len(s.rest)
	}
	word, s.rest = strings.TrimRight(s.rest[:end], " \t"), s.rest[end:]
	return word, false, nil
}

func (s *scanner) unquote() (string, error) {
	var word []byte
	for i := 1; i < len(s.rest); i++ {
		c := s.rest[i]
		if c == s.rest[0] {
			s.rest = s.rest[i+1:]
			return string(word), nil
		}
		if c == '\\' && i+1 < len(s.rest) {
			i++
			c = s.rest[i]
			if k := strings.IndexByte("nrt", c); k >= 0 {
				c = "\n\r\t"[k]
			}
		}
		word = append(word, c)
	}
	return "", errors.New(`a quote is left open; close it, and write \' for one within a value`)
}
