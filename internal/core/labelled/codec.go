package labelled

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// Encoded rows are the length of a layout as a little-endian uint32, the layout in
// JSON, and then Values, Targets, NoiseSD, Groups, Weights and Revisions as little-endian float64.
// Model files and logs hold them, so what was once written must keep its meaning.
type layout struct {
	Rows      int        `json:"rows"`
	Levels    [][]string `json:"levels"`
	NoiseSD   bool       `json:"noise_sd,omitempty"`
	Groups    bool       `json:"groups,omitempty"`
	Weights   bool       `json:"weights,omitempty"`
	Revisions bool       `json:"revisions,omitempty"`
}

// Encode returns the rows as bytes.
func (r Rows) Encode() []byte {
	text, _ := json.Marshal(layout{r.Len(), r.Levels, r.NoiseSD != nil, r.Groups != nil, r.Weights != nil, r.Revisions != nil}) // text and counts always encode
	b := make([]byte, 0, 4+len(text)+8*(len(r.Values)+len(r.Targets)+len(r.NoiseSD)+len(r.Groups)+len(r.Weights)+len(r.Revisions)))
	b = append(binary.LittleEndian.AppendUint32(b, uint32(len(text))), text...)
	for _, values := range [][]float64{r.Values, r.Targets, r.NoiseSD, r.Groups, r.Weights, r.Revisions} {
		for _, v := range values {
			b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
		}
	}
	return b
}

var errUnreadable = errors.New("the labelled rows are unreadable")

// Decode undoes [Rows.Encode]. Check the result with [Rows.Fit] before any other use.
func Decode(b []byte) (Rows, error) {
	if len(b) < 4 || uint64(binary.LittleEndian.Uint32(b)) > uint64(len(b)-4) {
		return Rows{}, errUnreadable
	}
	end := 4 + int(binary.LittleEndian.Uint32(b))
	var l layout
	if json.Unmarshal(b[4:end], &l) != nil || l.Rows < 0 || l.Rows > len(b) || len(l.Levels) > schema.MaxWidth {
		return Rows{}, errUnreadable
	}
	b, short := b[end:], false
	take := func(present bool, n int) (values []float64) {
		if short = short || present && 8*n > len(b); short || !present {
			return nil
		}
		values = make([]float64, n)
		for i := range values {
			values[i] = math.Float64frombits(binary.LittleEndian.Uint64(b[8*i:]))
		}
		b = b[8*n:]
		return values
	}
	r := Rows{
		l.Levels, take(true, l.Rows*len(l.Levels)), take(true, l.Rows),
		take(l.NoiseSD, l.Rows), take(l.Groups, l.Rows), take(l.Weights, l.Rows), take(l.Revisions, l.Rows),
	}
	if short || len(b) > 0 {
		return Rows{}, errUnreadable
	}
	return r, nil
}

// Fit reports whether the rows are for a model with the schema.
func (r Rows) Fit(s *schema.Schema) error {
	if r.Len() == 0 {
		return nil
	}
	classes := float64(len(s.Classes()))
	isIndex := func(v, least, count float64) bool { return v == math.Trunc(v) && v >= least && v < count }
	sound := len(r.Levels) == len(s.Inputs) &&
		!slices.ContainsFunc(r.Targets, func(y float64) bool { return math.IsNaN(y-y) || classes > 0 && !isIndex(y, 0, classes) }) &&
		!slices.ContainsFunc(r.NoiseSD, func(sd float64) bool { return sd < 0 || math.IsInf(sd, 0) }) &&
		!slices.ContainsFunc(r.Weights, func(w float64) bool { return w <= 0 || math.IsInf(w, 0) })
	for at := 0; at < len(r.Values) && sound; at++ {
		v, j := r.Values[at], at%len(s.Inputs)
		switch {
		case math.IsNaN(v):
		case s.Inputs[j].Kind == schema.Categorical:
			sound = isIndex(v, noLevel, float64(len(r.Levels[j])))
		default:
			sound = !math.IsInf(v, 0) && len(r.Levels[j]) == 0
		}
	}
	if !sound {
		return errors.New("the labelled rows do not fit the model's columns")
	}
	return nil
}
