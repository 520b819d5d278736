// Command bench measures gpstream's speed beside a NumPy peer, and its quality
// beside published figures. docs/performance.md, docs/method.md and docs/rules.md show its output.
//
// It reads benchmark tables and the peer from folders outside the repository,
// and skips, saying so, whatever needs one that is absent.
package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gpstream/gpstream/internal/cli"
)

// folders are where the things that are not in the repository lie.
type folders struct {
	Data   string `default:"../shared/data" placeholder:"DIR" help:"Holds NAME.train.csv.gz and NAME.test.csv.gz (default: ${default})."`
	Peer   string `default:"../shared/peer" placeholder:"DIR" help:"Holds the peer's scripts (default: ${default})."`
	Python string `default:"/usr/bin/python3" help:"With SciPy, scikit-learn, pandas, XGBoost and OpenBLAS, for the peers (default: ${default})."`
}

func (f folders) table(name, split string) string {
	return filepath.Join(f.Data, name+"."+split+".csv.gz")
}

// errSkipped marks a measurement that cannot be made here.
var errSkipped = errors.New("skipped")

// need returns an errSkipped if the file is absent.
func need(path string) error {
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("%w: there is no %s", errSkipped, path)
	}
	return nil
}

// passOver reports a skipped measurement, and returns any other error.
func passOver(what string, err error) error {
	if errors.Is(err, errSkipped) {
		fmt.Printf("%s: %v\n", what, err)
		return nil
	}
	return err
}

func main() {
	var commands struct {
		Speed       speedCmd       `cmd:"" help:"Time kernels, prediction, training and the pipeline, beside the peer."`
		Quality     qualityCmd     `cmd:"" help:"Score the default committee, also beside boosted trees; fails if a figure is missed."`
		Papers      papersCmd      `cmd:"" help:"Score the rules in the papers' settings; fails if a figure is missed."`
		Consistency consistencyCmd `cmd:"" help:"Plot the rules' variance on Liu's toy problem as the rows grow."`
	}
	cli.Run("bench", "Measure gpstream. Run it from the root of the repository, on an idle machine.", &commands)
}
