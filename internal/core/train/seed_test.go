package train_test

import (
	"flag"
	"os"
	"testing"
)

// seed draws the tests' tables.
var seed uint64

// effort multiplies the number of tables that the statistical tests average over.
var effort int

func TestMain(m *testing.M) {
	flag.Uint64Var(&seed, "seed", 1, "draw the tables with another seed")
	flag.IntVar(&effort, "effort", 1, "average over so many times as many tables")
	flag.Parse()
	os.Exit(m.Run())
}
