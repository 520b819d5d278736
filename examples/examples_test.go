//go:build examples

// Package examples runs each client example against a real server. It needs
// curl, python3, node, and `npm ci` in the node directory.
package examples

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// predictions holds a mean and then an sd for each row.
type predictions []float64

func TestExamplesAgreeWithPredict(t *testing.T) {
	dir := t.TempDir()
	gpstream, model := filepath.Join(dir, "gpstream"), filepath.Join(dir, "reactor.gpm")
	run(t, nil, "go", "build", "-o", gpstream, "../cmd/gpstream")
	run(t, nil, gpstream, "train", "reactor.csv", "--target", "yield", "--out", model)
	want := readCSV(t, run(t, nil, gpstream, "predict", model, "queries.csv"))
	if len(want) != 6 {
		t.Fatalf("predict gave %v for three rows", want)
	}
	env := serve(t, gpstream, model)

	for _, example := range []struct {
		name    string
		command []string
		read    func(*testing.T, []byte) predictions
	}{
		{"curl", []string{"sh", "curl/infer.sh"}, readReply},
		{"python", []string{"python3", "python/infer.py"}, readCSV},
		{"node", []string{"node", "node/stream.js"}, readCSV},
		{"go", []string{"go", "run", "./go"}, readCSV},
	} {
		t.Run(example.name, func(t *testing.T) {
			if got := example.read(t, run(t, env, example.command...)); !pipetest.Near(got, want) {
				t.Errorf("got %v, and predict gives %v", got, want)
			}
		})
	}
}

// Branin's function has a minimum at (π, 2.275).
func TestTheSurrogateFindsTheMinimumAndHoldsTheSum(t *testing.T) {
	out := string(run(t, nil, "go", "run", "./surrogate"))
	var x1, x2 float64
	var low, high, truth int
	_, err := fmt.Sscanf(out, "The minimum is near [%f %f].\nThe sum is between %d and %d. In truth it is %d", &x1, &x2, &low, &high, &truth)
	if err != nil || math.Hypot(x1-math.Pi, x2-2.275) > 0.15 || truth < low || truth > high {
		t.Errorf("got %s: %v", out, err)
	}
}

// command runs with none of the developer's own servers or credentials.
func command(t *testing.T, env []string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "NATS_") || strings.HasPrefix(v, "GPSTREAM_")
	}), env...)
	return cmd
}

func run(t *testing.T, env []string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := command(t, env, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s%s", args, err, out, &stderr)
	}
	return out
}

// serve starts a server on free ports, and returns the variables that lead to it.
func serve(t *testing.T, gpstream, model string) []string {
	env := []string{"GPSTREAM_HTTP_TOKEN=sesame", "no_proxy=127.0.0.1"}
	server := command(t, env, gpstream, "serve", model,
		"--listen", "127.0.0.1:0", "--http", "0", "--data-dir", t.TempDir(), "--log-format", "json")
	stderr, err := server.StderrPipe()
	pipetest.Must(t, err)
	pipetest.Must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // the end of the test has killed it

	var seen bytes.Buffer
	var logged struct{ Message, Server, HTTP string } // each line adds to it
	for lines := json.NewDecoder(io.TeeReader(stderr, &seen)); logged.Message != "ready"; {
		if err := lines.Decode(&logged); err != nil {
			t.Fatalf("the server did not start: %v\n%s", err, &seen)
		}
	}
	go func() { _, _ = io.Copy(io.Discard, stderr) }() // or a full pipe would stall it
	return append(env, "NATS_URL="+logged.Server, "GPSTREAM_URL="+logged.HTTP)
}

func readCSV(t *testing.T, out []byte) (p predictions) {
	records, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
	if err != nil || !bytes.HasPrefix(out, []byte("mean,sd")) {
		t.Fatalf("want CSV that starts with mean,sd; got %q (%v)", out, err)
	}
	for _, record := range records[1:] {
		for _, cell := range record[:2] {
			x, err := strconv.ParseFloat(cell, 64)
			pipetest.Must(t, err)
			p = append(p, x)
		}
	}
	return p
}

func readReply(t *testing.T, out []byte) (p predictions) {
	var reply struct{ Outputs []struct{ Data []float64 } }
	if err := json.Unmarshal(out, &reply); err != nil || len(reply.Outputs) != 2 {
		t.Fatalf("want a mean and a variance; got %q (%v)", out, err)
	}
	for row, mean := range reply.Outputs[0].Data {
		p = append(p, mean, math.Sqrt(reply.Outputs[1].Data[row]))
	}
	return p
}
