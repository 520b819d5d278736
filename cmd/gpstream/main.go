// Command gpstream trains committees of Gaussian-process experts, predicts with
// them, and serves them over NATS.
package main

import "github.com/gpstream/gpstream/internal/cli"

type commands struct {
	Train   trainCmd   `cmd:"" help:"Fit a model to a table."`
	Predict predictCmd `cmd:"" help:"Write a mean and an interval, or class probabilities, for each row of a table."`
	Eval    evalCmd    `cmd:"" help:"Score a model on a table that has the target."`
	Compare compareCmd `cmd:"" help:"Score every rule, and simpler models, on a table that has the target."`
}

func main() {
	cli.Run("gpstream", "Gaussian-process predictions with honest error bars, for tables too large for one GP. "+
		"Start with \"gpstream demo\".", &commands{})
}
