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
		"sales":  sales,
		"visits": visits,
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

// sales FILE ROWS writes a table whose target is e³/√price in town and half that
// elsewhere, with a daily cycle and noise of a tenth. One price in ten is missing.
func sales(ts *testscript.TestScript, _ bool, args []string) {
	rows, err := strconv.Atoi(args[1])
	ts.Check(err)
	rng := rand.New(rand.NewPCG(uint64(rows), 1))
	text := []byte("price,place,day,hour,sold\n")
	for i := range rows {
		price, place, hour := math.Exp(rng.NormFloat64()), rng.IntN(2), rng.IntN(24)
		sold := math.Exp(3+0.5*math.Sin(float64(hour)*math.Pi/12)+0.1*rng.NormFloat64()) / math.Sqrt(price) / float64(1+place)
		if i%10 != 3 {
			text = fmt.Appendf(text, "%.4f", price)
		}
		text = fmt.Appendf(text, ",%s,2024-%02d-%02d,%d,%.2f\n", []string{"town", "village"}[place], 1+rng.IntN(12), 1+rng.IntN(28), hour, sold)
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), text, 0o600))
}

// flip FILE spoils the file's last byte.
func flip(ts *testscript.TestScript, _ bool, args []string) {
	b := []byte(ts.ReadFile(args[0]))
	b[len(b)-1] ^= 1
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), b, 0o600))
}

// visits FILE SUBJECTS writes ten rows for each subject, who has fixed traits and an offset of sd 1.
func visits(ts *testscript.TestScript, _ bool, args []string) {
	subjects, err := strconv.Atoi(args[1])
	ts.Check(err)
	rng := rand.New(rand.NewPCG(uint64(subjects), 2))
	text := []byte("subject,age,weight,dose,error,score\n")
	for subject := range subjects {
		age, weight, offset := 20+60*rng.Float64(), 50+40*rng.Float64(), rng.NormFloat64()
		for range 10 {
			dose := rng.Float64()
			text = fmt.Appendf(text, "s%d,%.2f,%.2f,%.3f,0.1,%.3f\n", subject, age, weight, dose, offset+math.Sin(3*dose)+0.1*rng.NormFloat64())
		}
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), text, 0o600))
}
