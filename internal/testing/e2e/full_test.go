package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

const modelStream = "OBJ_GP_PARTS"

func (d *deployment) modelBytes() int64 {
	stream, err := d.Registry.JetStream().Stream(d.Ctx, modelStream)
	pipetest.Must(d.t, err)
	return int64(stream.CachedInfo().State.Bytes)
}

func TestModelsLeaveTheOtherStreamsTheirRoom(t *testing.T) {
	t.Parallel()
	const limit, reserved = 6<<20 + 200<<10, 4 << 20
	for name, config := range map[string]string{
		"a server":   fmt.Sprintf("jetstream {STORE, max_file_store: %d}", limit),
		"an account": account(fmt.Sprint("max_file: ", limit)),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d, m := configured(t, config), pipetest.Regressor(t, 1)
			d.publish("m", m, "--queue-size", "2MiB", "--results-size", "2MiB")
			d.attach()
			var err error
			for i := 0; err == nil && d.modelBytes() < limit-reserved; i++ {
				_, err = d.Registry.Publish(d.Ctx, fmt.Sprint("more", i), m.Model, zerolog.Nop())
			}
			wantMatch(t, fmt.Sprint(err), "no room for the model: it takes .* lower --queue-size or --results-size")
			if held := d.modelBytes(); held > 200<<10 || held < 100<<10 {
				t.Errorf("the models hold %d bytes, of the 200 KiB that nothing else needs", held)
			}
			d.daemon("aggregatord")
			d.daemon("expertd")
			query := pipetest.Query(1, 1000)
			pipetest.Must(t, m.Check(query, d.queued("m", query)))
		})
	}
}

func TestAFullStoreIsReportedEverywhereAndUnpublishEmptiesIt(t *testing.T) {
	t.Parallel()
	for name, config := range map[string]string{"a server": "jetstream {STORE, max_file_store: 16MB}", "an account": account("max_file: 16MB")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d, m, monitor := configured(t, config), pipetest.Regressor(t, 1), freeAddress(t)
			d.publish("m", m, "--queue-size", "2MiB", "--results-size", "2MiB")
			d.publish("large", m)
			d.attach()
			d.daemon("aggregatord", "--metrics", monitor)
			d.daemon("expertd")
			d.awaitPage(monitor+"/readyz", "200 ok")

			// As a release did, whose models had no limit.
			js := d.Registry.JetStream()
			objects, err := js.ObjectStore(d.Ctx, "GP_PARTS")
			pipetest.Must(t, err)
			_, err = objects.PutBytes(d.Ctx, "large/earlier/shard-0", make([]byte, 14<<20))
			pipetest.Must(t, err)
			fill := func() {
				for size := 1 << 19; size > 0; {
					if _, err := js.Publish(d.Ctx, "$O.GP_PARTS.C.filler", make([]byte, size)); err != nil {
						size /= 8
					}
				}
			}
			awaitFull := func(says func() string, text string) {
				d.Eventually(func() error {
					if fill(); !strings.Contains(says(), text) { // a heartbeat that expires leaves room for the next
						return fmt.Errorf("there is no %q in %s", text, says())
					}
					return nil
				})
			}
			fill()
			ingest := d.daemon("ingest", writeFile(t, "rows.csv", "x1,x2\n"+strings.Repeat("0.5,0.5\n", 500)), "--model", "m")
			awaitFull(ingest.log, "store is full")
			awaitFull(func() string { return run(t, "gpstream", "status", "-s", d.url) }, "store is full")
			awaitFull(func() string { return page(monitor + "/readyz") }, "503 the broker's store is full")
			awaitFull(func() string { return page(monitor + "/metrics") }, "gpstream_store_full 1")

			fill()
			run(t, "gpstream", "unpublish", "large", "-s", d.url)
			d.awaitPage(monitor+"/readyz", "200 ok")
			d.Eventually(func() error {
				if rows := strings.Count(ingest.log(), ","); rows < 500 {
					return fmt.Errorf("ingest has written %s", ingest.log())
				}
				return nil
			})
		})
	}
}

func TestVersionsFollowEachOtherInRoomForTwoAndAHalf(t *testing.T) {
	t.Parallel()
	probe := deploy(t, 1, registry.Storage{})
	probe.Publish("m", pipetest.Regressor(t, 1))
	one := probe.modelBytes()

	d := deploy(t, 1, registry.Storage{ModelBytes: one * 5 / 2})
	d.Publish("m", pipetest.Regressor(t, 1))
	_, err := d.Registry.JetStream().Publish(d.Ctx, "$O.GP_PARTS.C.killed", make([]byte, one), jetstream.WithExpectStream(modelStream))
	pipetest.Must(t, err)
	for _, seed := range []uint64{2, 3, 1, 2} {
		d.publish("m", pipetest.Regressor(t, seed))
	}
	before := d.modelBytes()
	wantMatch(t, fail(t, "gpstream", "publish", save(t, "m.gpm", pipetest.Regressor(t, 1)), "--name", "other", "-s", d.url), "raise --models-size")
	if after := d.modelBytes(); after != before {
		t.Errorf("a failed upload took the models from %d bytes to %d", before, after)
	}
}
