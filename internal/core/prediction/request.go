package prediction

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// The most that one request may ask for.
const (
	MaxQuantiles = 256
	MaxAbove     = 256
	MaxSamples   = 4096
	MaxSeed      = 1<<53 - 1 // so that any JSON library carries it whole
)

// ErrTooMuch marks a request that is past a limit.
var ErrTooMuch = errors.New("past the limit")

// With returns the request with the named outputs too.
func With(r Request, names []string) (Request, error) {
	var known []string
	for _, extra := range extras {
		known = append(known, extra.name)
	}
	for _, name := range names {
		i := slices.Index(known, strings.ReplaceAll(name, "_", "-")) // as a result spells it, too
		if i < 0 {
			return r, fmt.Errorf("%.40q is not an output that can be asked for; use %s", name, strings.Join(known, ", "))
		}
		*extras[i].asked(&r) = true
	}
	return r, nil
}

// Extras undoes [With].
func Extras(r Request) (names []string) {
	for _, extra := range extras {
		if *extra.asked(&r) {
			names = append(names, extra.name)
		}
	}
	return names
}

// CheckFor is [Validate] that also reports what a model cannot give.
func CheckFor(s Shape, r Request) error {
	switch slopes := r.Gradient || r.SDGradient; {
	case len(r.Quantiles) > 0 && s.Classes != nil:
		return errors.New("quantiles are for a target that is a number, and this model gives classes; leave them out")
	case len(r.Above) > 0 && s.Classes != nil:
		return errors.New("the chance of being above a value is for a target that is a number, and this model gives classes; leave it out")
	case r.Observed && r.Samples == 0:
		return errors.New("observed adds noise to draws, and none were asked for; give a number of samples too")
	case slopes && s.Classes != nil:
		return errors.New("a classifier gives no gradients; leave them out")
	case r.Samples > 0 && s.Classes != nil:
		return errors.New("a classifier gives no draws; leave the samples out")
	case slopes && s.Numeric == nil:
		return errors.New("a gradient is in the inputs that are numbers, and this model has none; leave it out")
	}
	return Validate(r)
}

// Validate reports a request that no model could answer.
func Validate(r Request) error {
	switch {
	case r.Samples < 0:
		return fmt.Errorf("the number of samples is %d; give from 1 to %d", r.Samples, MaxSamples)
	case r.Samples > MaxSamples:
		return fmt.Errorf("%d samples are %w of %d; ask for more under another seed", r.Samples, ErrTooMuch, MaxSamples)
	case r.Seed > MaxSeed:
		return fmt.Errorf("the seed is %d; give one up to %d", r.Seed, uint64(MaxSeed))
	case !(r.Level >= 0 && r.Level < 1):
		return fmt.Errorf("the level is %v; give a probability between 0 and 1, such as 0.95", r.Level)
	case len(r.Quantiles) > MaxQuantiles:
		return fmt.Errorf("the quantiles are %w of %d; ask for fewer at a time", ErrTooMuch, MaxQuantiles)
	case len(r.Above) > MaxAbove:
		return fmt.Errorf("the values of above are %w of %d; ask for fewer at a time", ErrTooMuch, MaxAbove)
	case r.RowOffset > MaxSeed:
		return fmt.Errorf("the row offset is %d; give one up to %d", r.RowOffset, uint64(MaxSeed))
	}
	for _, v := range r.Above {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("one of the values of above is %v; give finite numbers, in the target's units", v)
		}
	}
	for _, q := range r.Quantiles {
		if !(q > 0 && q < 1) {
			return fmt.Errorf("one of the quantiles is %v; give probabilities between 0 and 1, such as 0.1 and 0.9", q)
		}
	}
	return nil
}

// IntervalQuantiles returns the probabilities below Lower and below Upper.
func IntervalQuantiles(r Request) [2]float64 {
	const belowOne = 1 - 0x1p-53
	return [2]float64{(1 - r.Level) / 2, min((1+r.Level)/2, belowOne)}
}

// After returns the request for the rest of a table, once so many more of its rows have been asked.
func After(r Request, rows int) Request {
	if r.Observed { // nothing else depends on a row's place
		r.RowOffset += uint64(rows)
	}
	return r
}

func numbered(prefix string, values []float64) (columns []string) {
	for _, v := range values {
		columns = append(columns, prefix+strconv.FormatFloat(v, 'f', -1, 64))
	}
	return columns
}

var sampleColumns = sync.OnceValue(func() []string {
	columns := make([]string, MaxSamples)
	for i := range columns {
		columns[i] = "sample" + strconv.Itoa(i+1)
	}
	return columns
})
