//go:build unix

package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/relay"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// configured starts a broker with some lines of configuration, in which STORE stands for its
// directory. It returns once the broker listens, and has made no stream.
func configured(t *testing.T, lines string) *deployment {
	address := freeAddress(t)
	config := fmt.Sprintf("listen: %q\n", address) + strings.ReplaceAll(lines, "STORE", fmt.Sprintf("store_dir: %q", t.TempDir()))
	d := &deployment{Site: unattachedSite(t), t: t, url: "nats://" + address}
	path := writeFile(t, "nats.conf", config)
	run(t, "nats-server", "-t", "--config", path) // or else the test would wait for a broker that has exited
	d.brokers = map[string]*process{"n0": start(t, "nats-server", "--config", path)}
	d.Settings.URL = d.url
	d.Conn = d.Connect(natsconn.Client)
	return d
}

// account is the configuration of a broker whose one account has some limits.
func account(limits string) string {
	return "jetstream {STORE}\naccounts {A {jetstream {" + limits + "}, users: [{user: a, password: a}]}}\nno_auth_user: a"
}

func (d *deployment) attach() { d.Site = pipetest.Attach(d.t, d.Settings, registry.Storage{}) }

func (d *deployment) publish(name string, m *pipetest.Model, flags ...string) {
	run(d.t, "gpstream", append([]string{"publish", save(d.t, "m.gpm", m), "--name", name, "-s", d.url}, flags...)...)
}

func wantMatch(t *testing.T, got, want string) {
	t.Helper()
	if !regexp.MustCompile(want).MatchString(got) {
		t.Errorf("nothing matches %s in:\n%s", want, got)
	}
}

func TestABacklogOfLargeQueriesDrainsThroughASlowLink(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1)
	d.daemon("expertd")
	const each = 45 // together they are well over the 64 MiB that the server holds for a client
	names, query := []string{"a", "b"}, pipetest.Query(1, 500)
	query.Columns = []string{"x1", "x2", "remark"}
	for i, row := range query.Rows {
		query.Rows[i] = append(row, field.Text(strings.Repeat("x", 2000)))
	}
	for _, name := range names {
		d.Publish(name, m)
		for i := range each {
			query.ID = fmt.Sprint(name, i)
			receipts, err := d.Client.Submit(d.Ctx, name, query)
			if err != nil || len(receipts) != 1 {
				t.Fatal(receipts, err)
			}
		}
	}
	link := relay.Start(t, strings.TrimPrefix(d.url, "nats://"))
	link.Slow(100e6 / 8)
	aggregator := start(t, "aggregatord", "--server", link.URL())

	results := d.StoredResults()
	for query.ID = range results {
		if len(results[query.ID]) != 1 {
			t.Fatalf("%s has %d results", query.ID, len(results[query.ID]))
		}
		pipetest.Must(t, m.Check(query, results[query.ID][0]))
	}
	if len(results) != each*len(names) || strings.Contains(d.brokers["n0"].log(), "Slow Consumer") || strings.Contains(aggregator.log(), "lost the broker") {
		t.Errorf("there are %d results, or the aggregator was cut off", len(results))
	}
}

// streamsRows checks that queries go through the queue, and that rows are learnt.
func (d *deployment) streamsRows(flags ...string) {
	t, m := d.t, pipetest.Regressor(d.t, 1)
	d.publish("m", m, append(flags, "--learn")...)
	d.attach()
	for i := range 120 { // a backlog, longer than one request for messages may be
		_, err := d.Client.Submit(d.Ctx, "m", streamedQuery(i))
		pipetest.Must(t, err)
	}
	web := freeAddress(t)
	daemons := []*process{d.daemon("expertd", flags...), d.daemon("aggregatord", append(flags, "--http", web)...), d.daemon("gpstream", append([]string{"trainer"}, flags...)...)}
	for i := range 120 {
		result, err := d.Client.Result(d.Ctx, "m", streamedQuery(i).ID)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(streamedQuery(i), result))
	}
	with := func(args ...string) []string { return slices.Concat(args, flags, []string{"-s", d.url}) }
	wantMatch(t, run(t, "ingest", with(writeFile(t, "new.csv", "x1,x2,y\n0.5,0.5,1\n"), "--model", "m", "--learn")...), "learnt 1 row")
	wantMatch(t, fmt.Sprint(post(t, web, "m/learn", oneExample)), `^200.*"revision":2`)
	d.Learn("m", pipetest.Examples(1, 150, 0))
	d.AwaitView("the trainer's version", func(v *registry.View) bool { return v.Models["m"].Learning.Base.Revision > 0 })
	wantMatch(t, run(t, "gpstream", with("status")...), `\nm +152 `)
	for _, daemon := range daemons {
		if strings.Contains(daemon.log(), `"level":"warn"`) {
			t.Errorf("%s warned", daemon.name)
		}
	}
}

func TestThePipelineRunsWithinABrokersLimits(t *testing.T) {
	t.Parallel()
	for name, config := range map[string]string{
		"hosted":           account("max_mem: 0, max_file: 1536MB, max_bytes_required: true, disk_max_stream_bytes: 400MB, max_streams: 10"),
		"a small account":  account("max_file: 1536MB"),
		"a careful server": "jetstream {STORE, max_file_store: 1536MB, limits {max_request_batch: 50, duplicate_window: \"1m\", max_ack_pending: 100}}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			configured(t, config).streamsRows()
		})
	}
}

func TestALimitThatIsBrokenIsNamedWithItsFlag(t *testing.T) {
	t.Parallel()
	file := save(t, "m.gpm", pipetest.Regressor(t, 1))
	for _, c := range []struct{ limits, flags, want string }{
		{"max_file: 1536MB", "--results-size 2GiB", `no room to reserve 2.0 GiB.*lower --results-size, or raise the account's max_file`},
		{"disk_max_stream_bytes: 100MB", "--queue-size 1GiB", `lower --queue-size, or raise its disk_max_stream_bytes`},
		{"max_streams: 3", "", `raise the account's max_streams`},
		{"max_file: 1536MB", "--stream-replicas 3", `give a --stream-replicas`},
	} {
		d := configured(t, account(c.limits))
		wantMatch(t, fail(t, "gpstream", append([]string{"publish", file, "--name", "m", "-s", d.url}, strings.Fields(c.flags)...)...), c.want)
	}
}

func TestIngestWaitsWhileTheAccountIsFull(t *testing.T) {
	t.Parallel()
	d := configured(t, account("max_file: 64MB"))
	d.publish("m", pipetest.Regressor(t, 1))
	d.attach()
	js := d.Registry.JetStream()
	_, err := js.CreateStream(d.Ctx, jetstream.StreamConfig{Name: "OTHER", Subjects: []string{"other"}})
	pipetest.Must(t, err)
	for size := 1 << 19; size > 0; {
		if _, err := js.Publish(d.Ctx, "other", make([]byte, size)); err != nil {
			size /= 8
		}
	}
	ingest := d.daemon("ingest", writeFile(t, "rows.csv", "x1,x2\n0.5,0.5\n"), "--model", "m", "--no-wait")
	awaitLog(d.Site, ingest, "store is full (resource limits exceeded for account)")
	pipetest.Must(t, js.DeleteStream(d.Ctx, "OTHER"))
	awaitLog(d.Site, ingest, ",1,1,1\n")
}

func awaitLog(s *pipetest.Site, p *process, text string) {
	s.T.Helper()
	s.Eventually(func() error {
		if !strings.Contains(p.log(), text) {
			return fmt.Errorf("%s has not written %q", p.name, text)
		}
		return nil
	})
}

func TestThePipelineRunsOnALeafNode(t *testing.T) {
	t.Parallel()
	port := freeAddress(t)
	configured(t, fmt.Sprintf("jetstream {STORE, domain: hub}\nleafnodes {listen: %q}", port))
	leaf := configured(t, fmt.Sprintf(`leafnodes {remotes: [{url: "nats-leaf://%s"}]}`, port))
	leaf.Settings.Domain = "hub"
	leaf.Eventually(func() error { _, err := leaf.Settings.JetStream(leaf.Conn).AccountInfo(leaf.Ctx); return err })
	wantMatch(t, fail(t, "gpstream", "status", "-s", leaf.url), "on a leaf node give --js-domain")
	wantMatch(t, fail(t, "gpstream", "status", "-s", leaf.url, "--js-domain", "hob"), "no JetStream answers in domain hob")
	leaf.streamsRows("--js-domain", "hub")

	status := command(t, "gpstream", "status", "-s", leaf.url)
	status.Env = append(status.Env, "NATS_JS_DOMAIN=hub")
	pipetest.Must(t, status.Run())
}

func TestPublishWaitsForAnElection(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 3, registry.Storage{Replicas: 3}), pipetest.Regressor(t, 1)
	file := save(t, "m.gpm", m)
	queue, err := d.Registry.JetStream().Stream(d.Ctx, messages.QueryStream) // the first that publish asks about
	pipetest.Must(t, err)
	d.brokers[queue.CachedInfo().Cluster.Leader].kill()
	if printed := run(t, "gpstream", "publish", file, "--name", "m", "-s", d.url); printed != m.Head.Version+"\n" {
		t.Errorf("publish printed %q", printed)
	}
}
