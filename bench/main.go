// Command bench measures gpstream's speed beside a NumPy peer, and its quality beside boosted trees and published figures.
//
// It skips, saying so, whatever needs a table or a library that is absent. README.md says how to get them.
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
	Data   string `default:"bench/data" env:"GPSTREAM_DATA" placeholder:"DIR" help:"Holds NAME.train.csv and NAME.test.csv, plain or as .gz (default: ${default})."`
	Python string `default:"python3" env:"GPSTREAM_PYTHON" help:"With the peers' libraries (default: ${default})."`
}

func (f folders) table(name, split string) string {
	plain := filepath.Join(f.Data, name+"."+split+".csv")
	if need(plain) == nil {
		return plain
	}
	return plain + ".gz"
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
