//go:build unix

package e2e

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

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"

	// The test cache knows of imports, not of what TestMain builds.
	_ "github.com/gpstream/gpstream/internal/cli"
	_ "github.com/gpstream/gpstream/internal/service/embedded"
	_ "github.com/gpstream/gpstream/internal/service/ingest"
)

var binDir string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) (err error) {
	if binDir, err = os.MkdirTemp("", "gpstream-e2e-"); err != nil {
		return err
	}
	defer os.RemoveAll(binDir)
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", binDir, "../../../cmd/...", "github.com/nats-io/nats-server/v2")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("build the commands: %w\n%s", err, out)
	}
	m.Run()
	return nil
}

// command runs a program with at most 1 GiB of memory, and with none of the
// developer's NATS settings.
func command(t *testing.T, name string, args ...string) *exec.Cmd {
	capped := []string{"-c", `ulimit -d 1048576; exec "$0" "$@"`, filepath.Join(binDir, name)}
	cmd := exec.CommandContext(t.Context(), "sh", append(capped, args...)...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NATS_") })
	return cmd
}

// run returns what a command wrote to standard output. It must succeed.
func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := command(t, name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, &stderr)
	}
	return string(out)
}

// fail returns what a command wrote. It must exit with an error.
func fail(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := command(t, name, args...).CombinedOutput()
	if err == nil {
		t.Fatalf("%s %q succeeded:\n%s", name, args, out)
	}
	return string(out)
}

// process is a program that runs until it is stopped, or the test ends.
type process struct {
	t       *testing.T
	name    string
	args    []string
	env     []string
	logPath string
	cmd     *exec.Cmd
}

func start(t *testing.T, name string, args ...string) *process {
	t.Helper()
	return startWith(t, nil, name, args...)
}

// startWith is start with more variables in the environment.
func startWith(t *testing.T, env []string, name string, args ...string) *process {
	t.Helper()
	p := &process{t: t, name: name, args: args, env: env, logPath: filepath.Join(t.TempDir(), "log")}
	p.restart()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("log of %s %q:\n%s", name, args, p.log())
		}
	})
	return p
}

func (p *process) restart() {
	p.t.Helper()
	log, err := os.OpenFile(p.logPath, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	pipetest.Must(p.t, err)
	defer log.Close()
	p.cmd = command(p.t, p.name, p.args...)
	p.cmd.Env = append(p.cmd.Env, p.env...)
	p.cmd.Stdout, p.cmd.Stderr = log, log
	pipetest.Must(p.t, p.cmd.Start())
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	_ = p.cmd.Wait()
}

// stop sends SIGTERM, to which the program must answer by exiting with 0.
func (p *process) stop() {
	p.t.Helper()
	pipetest.Must(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	pipetest.Must(p.t, p.cmd.Wait())
}

func (p *process) log() string {
	text, _ := os.ReadFile(p.logPath)
	return string(text)
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	pipetest.Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// deployment is one or more stand-alone brokers, and a test's hold on them.
type deployment struct {
	*pipetest.Site
	t       *testing.T
	url     string
	brokers map[string]*process // by server name
}

func deploy(t *testing.T, nodes int, storage registry.Storage) *deployment {
	d := &deployment{t: t, brokers: make(map[string]*process)}
	var urls, routes []string
	for range nodes {
		routes = append(routes, "nats://"+freeAddress(t))
	}
	for i := range nodes {
		address, name := freeAddress(t), fmt.Sprint("n", i)
		host, port, _ := net.SplitHostPort(address)
		args := []string{"-js", "-sd", t.TempDir(), "-a", host, "-p", port, "-n", name}
		if nodes > 1 {
			args = append(args, "--cluster_name", "test", "--cluster", routes[i], "--routes", strings.Join(routes, ","))
		}
		d.brokers[name], urls = start(t, "nats-server", args...), append(urls, "nats://"+address)
	}
	d.url = strings.Join(urls, ",")
	d.Site = pipetest.Attach(t, natsconn.Settings{URL: d.url}, storage)
	return d
}

func (d *deployment) daemon(name string, args ...string) *process {
	return start(d.t, name, append(args, "--server", d.url)...)
}

// awaitSpread waits until so many daemons run, and the experts have split the
// shards of ref evenly with no shard served twice.
func (d *deployment) awaitSpread(ref registry.Ref, experts, aggregators int) {
	d.t.Helper()
	d.AwaitView(fmt.Sprint("an even split among ", experts), func(v *registry.View) bool {
		load := make(map[string]int)
		for _, servers := range v.Servers(ref) {
			if len(servers) != 1 {
				return false
			}
			load[servers[0]]++
		}
		for _, shards := range load {
			if shards != ref.Shards/experts {
				return false
			}
		}
		return len(v.Experts) == experts && len(v.Aggregators) == aggregators
	})
}

func save(t *testing.T, name string, m *pipetest.Model) string {
	var file bytes.Buffer
	pipetest.Must(t, m.Write(&file))
	return writeFile(t, name, file.String())
}

func writeFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	pipetest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
