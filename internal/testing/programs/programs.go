//go:build unix

// Package programs builds the commands and runs them as real processes, for
// tests. It needs a Unix system, for signals.
package programs

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// Dir is a directory of executables.
type Dir string

// Build fills d with the commands of the source tree at root, any extra
// packages, and a nats-server of the version that the tree's go.mod names.
func (d Dir) Build(root string, extra ...string) error {
	args := []string{"build", "-ldflags=-s -w", "-o", string(d) + "/", "./cmd/...", "github.com/nats-io/nats-server/v2"}
	build := exec.Command("go", append(args, extra...)...)
	build.Dir = root
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("build the commands in %s: %w\n%s", root, err, out)
	}
	return nil
}

// Command runs a program with at most 1 GiB of memory, and with none of the
// developer's NATS settings.
func (d Dir) Command(t *testing.T, name string, args ...string) *exec.Cmd {
	capped := []string{"-c", `ulimit -d 1048576; exec "$0" "$@"`, filepath.Join(string(d), name)}
	cmd := exec.CommandContext(t.Context(), "sh", append(capped, args...)...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NATS_") })
	return cmd
}

// Run returns what a command wrote to standard output. It must succeed.
func (d Dir) Run(t *testing.T, name string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := d.Command(t, name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", filepath.Join(string(d), name), args, err, &stderr)
	}
	return string(out)
}

// Fail returns what a command wrote. It must exit with an error.
func (d Dir) Fail(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := d.Command(t, name, args...).CombinedOutput()
	if err == nil {
		t.Fatalf("%s %q succeeded:\n%s", name, args, out)
	}
	return string(out)
}

// Process is a program that runs until it is stopped, or the test ends.
type Process struct {
	t       *testing.T
	dir     Dir
	name    string
	args    []string
	env     []string
	logPath string
	cmd     *exec.Cmd
}

// Start runs a program in the background, and shows its log if the test fails.
func (d Dir) Start(t *testing.T, name string, args ...string) *Process {
	t.Helper()
	return d.StartWith(t, nil, name, args...)
}

// StartWith is Start with more variables in the environment.
func (d Dir) StartWith(t *testing.T, env []string, name string, args ...string) *Process {
	t.Helper()
	p := &Process{t: t, dir: d, name: name, args: args, env: env, logPath: filepath.Join(t.TempDir(), "log")}
	p.Restart()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			t.Logf("log of %s %q:\n%s", filepath.Join(string(d), name), args, p.Log())
		}
	})
	return p
}

// Restart runs the program again after Kill or Stop, adding to the same log.
func (p *Process) Restart() {
	p.t.Helper()
	log, err := os.OpenFile(p.logPath, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	pipetest.Must(p.t, err)
	defer log.Close()
	p.cmd = p.dir.Command(p.t, p.name, p.args...)
	p.cmd.Env = append(p.cmd.Env, p.env...)
	p.cmd.Stdout, p.cmd.Stderr = log, log
	pipetest.Must(p.t, p.cmd.Start())
}

// Kill ends the program with no chance to clean up.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	_ = p.cmd.Wait()
}

// Pause stops the program where it is, as a stalled machine does.
func (p *Process) Pause() { _ = p.cmd.Process.Signal(syscall.SIGSTOP) } // it may have ended

// Resume undoes [Process.Pause].
func (p *Process) Resume() { _ = p.cmd.Process.Signal(syscall.SIGCONT) }

// Stop sends SIGTERM, to which the program must answer by exiting with 0.
func (p *Process) Stop() {
	p.t.Helper()
	pipetest.Must(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	pipetest.Must(p.t, p.cmd.Wait())
}

// Log returns all that the program has written so far.
func (p *Process) Log() string {
	text, _ := os.ReadFile(p.logPath)
	return string(text)
}

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	pipetest.Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// WriteFile returns the path of a new file that lasts until the test ends.
func WriteFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	pipetest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
