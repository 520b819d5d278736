package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"gpstream": main}) }

// TestScripts runs the transcripts in testdata.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: map[string]func(*testscript.TestScript, bool, []string){
		"houses": houses,
		"flip":   flip,
	}})
}

// houses FILE ROWS writes a table whose price is 2·area, 100 more in town, with noise of sd 5.
func houses(ts *testscript.TestScript, _ bool, args []string) {
	rows, err := strconv.Atoi(args[1])
	ts.Check(err)
	rng := rand.New(rand.NewPCG(uint64(rows), 0))
	var text strings.Builder
	text.WriteString("area,place,garden,sold,price\n")
	for range rows {
		area, place := math.Round(50+100*rng.Float64()), rng.IntN(2)
		fmt.Fprintf(&text, "%g,%s,%t,2024-%02d-%02d,%.1f\n", area, []string{"village", "town"}[place], rng.IntN(2) == 0,
			1+rng.IntN(12), 1+rng.IntN(28), 2*area+100*float64(place)+5*rng.NormFloat64())
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text.String()), 0o600))
}

// flip FILE spoils the file's last byte.
func flip(ts *testscript.TestScript, _ bool, args []string) {
	b := []byte(ts.ReadFile(args[0]))
	b[len(b)-1] ^= 1
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), b, 0o600))
}
