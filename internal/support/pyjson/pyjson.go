// Package pyjson accepts JSON as Python writes it, with a bare NaN where a number is missing.
package pyjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// Standard returns text with null for each NaN, or says why it is not JSON even so. It copies only if it must.
func Standard(text []byte) ([]byte, error) {
	if json.Valid(text) {
		return text, nil
	}
	standard, inString := make([]byte, 0, len(text)), false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case inString && c == '\\' && i+1 < len(text):
			standard = append(standard, c, text[i+1])
			i++
		case !inString && bytes.HasPrefix(text[i:], []byte("NaN")):
			standard = append(standard, "null"...)
			i += len("NaN") - 1
		default:
			standard, inString = append(standard, c), inString != (c == '"')
		}
	}
	if json.Valid(standard) {
		return standard, nil
	}
	err := json.Unmarshal(standard, new(struct{}))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		err = fmt.Errorf("%w, at byte %d", err, syntax.Offset)
	}
	return nil, err
}
