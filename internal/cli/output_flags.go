package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// OutputFlags ask for the columns of predict's and ingest's output.
type OutputFlags struct {
	Level     float64    `group:"Output" default:"0.95" placeholder:"P" help:"Probability that lower and upper enclose a new observation (default: ${default})."`
	Quantiles []float64  `group:"Output" placeholder:"P" help:"Add a column for each of these quantiles of a new observation, such as 0.1,0.5,0.9."`
	Above     signedList `group:"Output" placeholder:"VALUE" help:"Add a column for each of these values, such as 100,250: the chance that a new observation exceeds it."`
	With      []string   `group:"Output" placeholder:"OUTPUT" help:"Add columns: novelty, 0 amid the training rows and 1 far from them all; gradient and sd-gradient, the slopes of mean and latent_sd in each numeric input."`
	Samples   int        `group:"Output" placeholder:"N" help:"Add N draws of the underlying function."`
	Seed      uint64     `group:"Output" placeholder:"S" help:"With one seed, a draw is the same function in every run."`
	Observed  bool       `group:"Output" help:"Add each row's noise to the draws, so that their sums give intervals for real totals."`
}

// signedList is finite numbers with commas between them. The parser's own list would take a negative one for a flag.
type signedList []float64

// Decode adds the values of one use of the flag.
func (l *signedList) Decode(ctx *kong.DecodeContext) error {
	token := ctx.Scan.Pop()
	if token.IsEOL() {
		return errors.New("give one or more numbers, such as 100,250")
	}
	for text := range strings.SplitSeq(token.String(), ",") {
		v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("%.40q is not a finite number", text)
		}
		*l = append(*l, v)
	}
	return nil
}

func hasRepeats(values []float64) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(values)))) < len(values)
}

// Request returns what the flags ask for. Whether the model can give it is checked later.
func (f OutputFlags) Request() (prediction.Request, error) {
	const mostQuantiles = prediction.MaxQuantiles - 6 // ingest asks for lower and upper as quantiles too
	r, err := prediction.With(prediction.Request{Level: f.Level, Quantiles: f.Quantiles, Above: f.Above, Samples: f.Samples, Seed: f.Seed, Observed: f.Observed}, f.With)
	switch {
	case err != nil:
		return r, fmt.Errorf("--with: %w", err)
	case !(f.Level > 0 && f.Level < 1):
		return r, fmt.Errorf("--level is %v; give a probability between 0 and 1, such as 0.95", f.Level)
	case f.Samples < 0 || f.Samples > prediction.MaxSamples:
		return r, fmt.Errorf("--samples is %d; give from 1 to %d, and another --seed for more", f.Samples, prediction.MaxSamples)
	case f.Seed > prediction.MaxSeed:
		return r, fmt.Errorf("--seed is %d; give one up to %d", f.Seed, uint64(prediction.MaxSeed))
	case len(f.Quantiles) > mostQuantiles:
		return r, fmt.Errorf("--quantiles has %d values; give at most %d", len(f.Quantiles), mostQuantiles)
	case hasRepeats(f.Quantiles):
		return r, fmt.Errorf("--quantiles is %v; give each only once, since it names a column", f.Quantiles)
	case len(f.Above) > prediction.MaxAbove:
		return r, fmt.Errorf("--above has %d values; give at most %d", len(f.Above), prediction.MaxAbove)
	case hasRepeats(f.Above):
		return r, fmt.Errorf("--above is %v; give each only once, since it names a column", f.Above)
	case f.Observed && f.Samples == 0:
		return r, errors.New("--observed adds noise to draws; add --samples N")
	}
	if err := prediction.Validate(r); err != nil {
		return r, fmt.Errorf("--quantiles: %w", err)
	}
	return r, nil
}
