package gateway

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
)

// jsonValue is the text of one valid value.
type jsonValue []byte

func (v jsonValue) isNull() bool { return v[0] == 'n' }

func (v jsonValue) truth() (truth, ok bool) { return v[0] == 't', v[0] == 't' || v[0] == 'f' }

func (v jsonValue) text() (text string, ok bool) {
	switch {
	case v[0] != '"':
		return "", false
	case bytes.IndexByte(v, '\\') < 0:
		return string(v[1 : len(v)-1]), true
	}
	err := json.Unmarshal(v, &text)
	return text, err == nil
}

// number fails on one that is too large to be finite.
func (v jsonValue) number() (float64, bool) {
	x, err := strconv.ParseFloat(string(v), 64)
	return x, err == nil
}

// count reads a size. One beyond any limit here comes back smaller, but still
// beyond them.
func (v jsonValue) count() (int, bool) {
	x, ok := v.number()
	return int(min(x, math.MaxInt32)), ok && x >= 0 && x == math.Trunc(x)
}

// String describes v for an error, keeping the sender's text short.
func (v jsonValue) String() string {
	switch v[0] {
	case '[':
		return "a list"
	case '{':
		return "an object"
	case '"':
		text, _ := v.text()
		return fmt.Sprintf("the text %.40q", text)
	}
	return fmt.Sprintf("%.40s", []byte(v))
}

func (v jsonValue) mismatch(what, want string) error {
	return badRequest("%s is %v; give %s", what, v, want)
}
