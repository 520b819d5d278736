//go:build release && unix

package compat

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/programs"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/messages"
)

const header = "day,shop,price,staff,y\n"

// table writes [sales] to a file.
func table(t *testing.T, seed uint64, rows int, target func(amount float64) string) string {
	return writeTable(t, sales(seed, rows, target))
}

func writeTable(t *testing.T, rows [][]string) string {
	text := []byte(header)
	for _, row := range rows {
		text = fmt.Appendln(text, strings.Join(row, ","))
	}
	return programs.WriteFile(t, "table.csv", string(text))
}

// sales returns rows with a date, a category and two numbers. Their target y
// comes from a positive amount with a long upper tail.
func sales(seed uint64, rows int, target func(amount float64) string) (all [][]string) {
	random := rand.New(rand.NewPCG(seed, 0))
	shops := []string{"north", "south", "harbour"}
	for range rows {
		day, shop, price, staff := random.IntN(730), random.IntN(len(shops)), random.Float64(), random.Float64()
		season := math.Sin(2 * math.Pi * float64(day) / 365)
		amount := math.Exp(3 + 0.5*season + 0.4*float64(shop) - 3*price + math.Sin(5*staff) + 0.2*random.NormFloat64())
		date := time.Date(2022, time.January, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		all = append(all, []string{date, shops[shop], fmt.Sprintf("%.4f", price), fmt.Sprintf("%.4f", staff), target(amount)})
	}
	return all
}

func asNumber(amount float64) string { return fmt.Sprintf("%.5g", amount) }

func asClass(amount float64) string {
	switch {
	case amount < 4:
		return "low"
	case amount < 15:
		return "middle"
	}
	return "high"
}

// queries has more than the 64 rows from which DGEA regroups, and fits in one message.
func queries(t *testing.T, seed uint64) string { return table(t, seed, 100, asNumber) }

// severalCells are flags of train. The fixed kernel only saves time.
var severalCells = []string{"--experts", "8", "--shards", "3", "--kernel", "matern52"}

// train returns a file that serve publishes as "m".
func train(t *testing.T, build programs.Dir, table string, flags ...string) string {
	t.Helper()
	file, _ := trainAndSummarise(t, build, table, flags...)
	return file
}

func trainAndSummarise(t *testing.T, build programs.Dir, table string, flags ...string) (file, summary string) {
	t.Helper()
	file = filepath.Join(t.TempDir(), "m.gpm")
	out, err := build.Command(t, "gpstream", append([]string{"train", table, "--target", "y", "--out", file}, flags...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("train with %q: %v\n%s", flags, err, out)
	}
	return file, string(out)
}

func startBroker(t *testing.T, build programs.Dir, address, store string) *programs.Process {
	host, port, err := net.SplitHostPort(address)
	pipetest.Must(t, err)
	return build.Start(t, "nats-server", "-js", "-sd", store, "-a", host, "-p", port)
}

// connect waits for a broker. Unlike pipetest.Attach it creates no stream or
// bucket, so all that a store holds comes from the programs under test.
func connect(t *testing.T, address string) *pipetest.Site {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	s := &pipetest.Site{T: t, Ctx: ctx, Settings: natsconn.Settings{URL: address}}
	s.Conn = s.Connect(natsconn.Client)
	s.Client = client.New(s.Conn)
	return s
}

// awaitModel returns the version of "m", once the daemons answer with it.
func awaitModel(s *pipetest.Site) (version string) {
	s.T.Helper()
	s.Eventually(func() (err error) {
		version, err = s.Client.Ready(s.Ctx, "m")
		return err
	})
	return version
}

// ask asks about "m" through the release's pkg/client; see testdata/ask.
func (r *release) ask(t *testing.T, address string, args ...string) *messages.Result {
	t.Helper()
	result := new(messages.Result)
	out := r.Run(t, "ask", append([]string{"-server", address, "-model", "m"}, args...)...)
	pipetest.Must(t, json.Unmarshal([]byte(out), result))
	return result
}

func readCSV(t *testing.T, text string) [][]string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	pipetest.Must(t, err)
	if len(records) < 2 {
		t.Fatalf("no rows in %q", text)
	}
	return records
}

// moments holds the columns of momentNames. It leaves out lower and upper, which
// a client of the first release can only take to be mean ± z·sd.
type moments [len(momentNames)][]float64

var momentNames = [...]string{"mean", "sd", "latent_sd"}

func momentsOfCSV(t *testing.T, text string) moments {
	t.Helper()
	var m moments
	records := readCSV(t, text)
	for i, name := range momentNames {
		column := slices.Index(records[0], name)
		if column < 0 {
			t.Fatalf("no column %s in %q", name, records[0])
		}
		for _, record := range records[1:] {
			value, err := strconv.ParseFloat(record[column], 64)
			pipetest.Must(t, err)
			m[i] = append(m[i], value)
		}
	}
	return m
}

func momentsOf(result *messages.Result) moments {
	roots := func(variances []float64) (sds []float64) {
		for _, v := range variances {
			sds = append(sds, math.Sqrt(v))
		}
		return sds
	}
	return moments{result.Mean, roots(result.Variance), roots(result.LatentVariance)}
}

func checkMoments(t *testing.T, what string, got, want moments) {
	t.Helper()
	for i, name := range momentNames {
		if len(got[i]) != len(want[i]) {
			t.Errorf("%s: %d values of %s, want %d", what, len(got[i]), name, len(want[i]))
			continue
		}
		for row := range want[i] {
			if !pipetest.Near(got[i][row:row+1], want[i][row:row+1]) {
				t.Errorf("%s: %s of row %d is %v, want %v", what, name, row+1, got[i][row], want[i][row])
				break
			}
		}
	}
}
