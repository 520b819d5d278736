//go:build unix

package e2e

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

// manualCommands returns the words of each command in the shell blocks of a page.
func manualCommands(t *testing.T, page string) (commands [][]string) {
	text, err := os.ReadFile(page)
	pipetest.Must(t, err)
	for _, block := range shellBlock.FindAllStringSubmatch(string(text), -1) {
		for line := range strings.Lines(block[1]) {
			command, _, _ := strings.Cut(line, "#")
			commands = append(commands, strings.Fields(command))
		}
	}
	return commands
}

// houses writes a table whose price is 2·area, 100 more in town, with noise of sd 5.
func houses(t *testing.T, path string, rows int) {
	rng, text := rand.New(rand.NewPCG(uint64(rows), 0)), "area,place,price\n"
	for range rows {
		area, place := 50+100*rng.Float64(), rng.IntN(2)
		text += fmt.Sprintf("%.1f,%s,%.1f\n", area, []string{"village", "town"}[place], 2*area+100*float64(place)+5*rng.NormFloat64())
	}
	pipetest.Must(t, os.WriteFile(path, []byte(text), 0o600))
}

// The commands run as they are written, but on free ports, and with the programs
// that TestMain built standing in for go run and go install.
func TestTheREADMEsCommands(t *testing.T) {
	commands := manualCommands(t, "../../../README.md")
	t.Chdir(t.TempDir())
	houses(t, "houses.csv", 300)
	houses(t, "test.csv", 100)
	houses(t, "sold.csv", 50)
	pipetest.Must(t, os.WriteFile("new.csv", []byte("area,place\n120,town\n"), 0o600))
	broker, web := freeAddress(t), freeAddress(t)
	ports := strings.NewReplacer("127.0.0.1:8080", web, "8080", web)

	var printed string
	for _, words := range commands {
		line := ports.Replace(strings.Join(words, " "))
		words = strings.Fields(line)
		switch {
		case line == "go test ./..." || line == "go install ./cmd/...":
		case strings.HasPrefix(line, "go run ./cmd/gpstream "):
			printed += run(t, "gpstream", words[3:]...)
		case strings.HasPrefix(line, "gpstream serve "):
			start(t, "gpstream", append(words[1:], "--listen", broker)...)
			pipetest.Attach(t, natsconn.Settings{URL: broker}, registry.Storage{}).AwaitView("the model", func(v *registry.View) bool { return len(v.Models) > 0 })
		case words[0] == "ingest", words[1] == "publish", words[1] == "pull":
			printed += run(t, words[0], append(words[1:], "--server", broker)...)
		case words[0] == "curl":
			if _, err := exec.LookPath("curl"); err != nil {
				t.Log("skipping curl, which is not installed")
				continue
			}
			out, err := exec.CommandContext(t.Context(), "curl", append(words[1:], "--noproxy", "*", "--retry", "5", "--retry-connrefused")...).Output()
			if err != nil || !strings.Contains(string(out), `"name":"houses"`) {
				t.Errorf("%s: %s, %v", line, out, err)
			}
		default:
			printed += run(t, words[0], words[1:]...)
		}
	}

	for _, want := range []string{`Coverage +9[4-6]\.\d%`, `Throughput \d+ rows`, `learnt 50 rows`, `\nRMSE +[4-6]\.`} {
		if !regexp.MustCompile(want).MatchString(printed) {
			t.Errorf("nothing matches %s in:\n%s", want, printed)
		}
	}
	for _, path := range []string{"predictions.csv", "direct.csv"} {
		text, err := os.ReadFile(path)
		pipetest.Must(t, err)
		rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		pipetest.Must(t, err)
		mean, _ := strconv.ParseFloat(rows[1][0], 64)
		sd, _ := strconv.ParseFloat(rows[1][1], 64)
		golden.Near(t, path, []float64{mean, sd}, []float64{340, 5}, 2)
	}
	if _, err := os.Stat("report.html"); err != nil {
		t.Error(err)
	}
}
