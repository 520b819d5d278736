// Command gpstream trains committees of Gaussian-process experts, predicts with
// them, and serves them over NATS.
package main

import "github.com/gpstream/gpstream/internal/cli"

type commands struct {
	Demo      demoCmd      `cmd:"" help:"Train, start a broker and the daemons, and stream queries through them, in one go."`
	Train     trainCmd     `cmd:"" help:"Fit a model to a table; with --server, on the running expertd daemons."`
	Update    updateCmd    `cmd:"" help:"Add the rows of a table to a model, without training again."`
	Predict   predictCmd   `cmd:"" help:"Write a mean and an interval, or class probabilities, for each row of a table."`
	Eval      evalCmd      `cmd:"" help:"Score a model on a table that has the target."`
	Compare   compareCmd   `cmd:"" help:"Score every rule, and simpler models, on a table that has the target."`
	Report    reportCmd    `cmd:"" help:"Plot how a model does on a table that has the target, as one HTML file."`
	Serve     serveCmd     `cmd:"" help:"Run a broker, an expert and an aggregator in one process."`
	Publish   publishCmd   `cmd:"" help:"Store a model for the daemons to serve, and print its version."`
	Pull      pullCmd      `cmd:"" help:"Write a published model to a file, with every row that it has learnt."`
	History   historyCmd   `cmd:"" help:"List a name's versions, pauses and forgettings."`
	Rollback  rollbackCmd  `cmd:"" help:"Serve an earlier fit again, with the rows learnt since."`
	Forget    forgetCmd    `cmd:"" help:"Remove rows that a name has learnt."`
	Pause     pauseCmd     `cmd:"" help:"Have a name's new rows wait in their queue."`
	Resume    resumeCmd    `cmd:"" help:"Let a paused name learn again."`
	Unpublish unpublishCmd `cmd:"" help:"Withdraw a name, and remove its versions and the rows that it has learnt."`
	Trainer   trainerCmd   `cmd:"" help:"Run the service that makes new versions of the names that learn."`
	Status    statusCmd    `cmd:"" help:"Show the models, who serves their shards, and the backlog."`
	Pipe      pipeCmd      `cmd:"" help:"Train and predict for the Python package, over standard input and output."`
}

func main() {
	cli.Run("gpstream", "Gaussian-process predictions with honest error bars, for tables too large for one GP. "+
		"Start with \"gpstream demo\".", &commands{})
}
