//go:build unix

package e2e

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/programs"

	// The test cache knows of imports, not of what TestMain builds.
	_ "github.com/gpstream/gpstream/internal/cli"
	_ "github.com/gpstream/gpstream/internal/service/embedded"
	_ "github.com/gpstream/gpstream/internal/service/ingest"
)

// built holds the commands of this tree. These tests run no others, so the
// functions below leave it unsaid.
var built programs.Dir

func TestMain(m *testing.M) {
	// These tests mostly wait, so more run at once than there are cores. The command line may say otherwise.
	_ = flag.Set("test.parallel", "4") // it exists, and takes a number
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "gpstream-e2e-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	built = programs.Dir(dir)
	if err := built.Build("../../.."); err != nil {
		return err
	}
	m.Run()
	return nil
}

func command(t *testing.T, name string, args ...string) *exec.Cmd {
	return built.Command(t, name, args...)
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	return built.Run(t, name, args...)
}

func fail(t *testing.T, name string, args ...string) string {
	t.Helper()
	return built.Fail(t, name, args...)
}

type process struct {
	name                               string
	restart, kill, stop, pause, resume func()
	log                                func() string
}

func start(t *testing.T, name string, args ...string) *process {
	t.Helper()
	return startWith(t, nil, name, args...)
}

func startWith(t *testing.T, env []string, name string, args ...string) *process {
	t.Helper()
	p := built.StartWith(t, env, name, args...)
	return &process{name: name, restart: p.Restart, kill: p.Kill, stop: p.Stop, pause: p.Pause, resume: p.Resume, log: p.Log}
}

func freeAddress(t *testing.T) string { return programs.FreeAddress(t) }

func writeFile(t *testing.T, name, text string) string { return programs.WriteFile(t, name, text) }

// deployment is one or more stand-alone brokers, and a test's hold on them.
type deployment struct {
	*pipetest.Site
	t       *testing.T
	url     string
	brokers map[string]*process // by server name
	stores  []string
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
		d.stores = append(d.stores, filepath.Join(t.TempDir(), "store"))
		args := []string{"-js", "-sd", d.stores[i], "-a", host, "-p", port, "-n", name}
		if nodes > 1 {
			args = append(args, "--no_advertise", "--cluster_name", "test", "--cluster", routes[i], "--routes", strings.Join(routes, ","))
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

// whileDown kills the brokers, does something with each one's store, and starts them again.
func (d *deployment) whileDown(do func(store string) error) {
	for _, broker := range d.brokers {
		broker.kill()
	}
	for _, store := range d.stores {
		pipetest.Must(d.t, do(store))
	}
	for _, broker := range d.brokers {
		broker.restart()
	}
}

func (d *deployment) backUp() {
	d.whileDown(func(store string) error {
		return cmp.Or(os.RemoveAll(store+".copy"), os.CopyFS(store+".copy", os.DirFS(store)))
	})
}

// restore puts back what backUp copied, under daemons that go on running.
func (d *deployment) restore() {
	d.whileDown(func(store string) error {
		return cmp.Or(os.RemoveAll(store), os.CopyFS(store, os.DirFS(store+".copy")))
	})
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
