//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func (d *deployment) awaitHTTP(address string, want int) {
	d.t.Helper()
	d.Eventually(func() error {
		request, _ := http.NewRequestWithContext(d.Ctx, http.MethodGet, "http://"+address, nil)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != want {
			return fmt.Errorf("%s gives %s", address, response.Status)
		}
		return nil
	})
}

func TestDaemonsFollowABucketThatIsMadeAgain(t *testing.T) {
	t.Parallel()
	d, next := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 2)
	d.daemon("expertd")
	d.daemon("aggregatord")
	d.Serve("other", next) // so that the new bucket's sequences are behind the old one's
	d.Serve("m", pipetest.Regressor(t, 1))
	pipetest.Must(t, d.Registry.JetStream().DeleteKeyValue(d.Ctx, catalog.Bucket))
	d.publish("m", next)
	d.Eventually(func() error {
		result, err := d.Client.Predict(d.Ctx, "m", streamedQuery(1))
		if err != nil {
			return err
		}
		return next.Check(streamedQuery(1), result)
	})
}

func TestDaemonsMendADeletedStreamAndAreNotReadyUntilThen(t *testing.T) {
	t.Parallel()
	const size = 10 << 20
	for stream, subject := range map[string]string{messages.QueryStream: "gp.query.*", messages.ResultStream: "gp.result.*.*"} {
		t.Run(stream, func(t *testing.T) {
			t.Parallel()
			d, m := deploy(t, 1, registry.Storage{QueueBytes: size, ResultBytes: size}), pipetest.Regressor(t, 1)
			js, metrics := d.Registry.JetStream(), []string{freeAddress(t), freeAddress(t)}
			daemons := []*process{d.daemon("expertd", "--metrics", metrics[0]), d.daemon("aggregatord", "--metrics", metrics[1])}
			d.Serve("m", m)

			// Another stream takes its subjects, so that it cannot be made.
			for _, daemon := range daemons {
				daemon.pause()
			}
			pipetest.Must(t, js.DeleteStream(d.Ctx, stream))
			_, err := js.CreateStream(d.Ctx, jetstream.StreamConfig{Name: "OTHER", Subjects: []string{subject}})
			pipetest.Must(t, err)
			for i, daemon := range daemons {
				daemon.resume()
				awaitLog(d.Site, daemon, "cannot mend")
				d.awaitHTTP(metrics[i]+"/readyz", http.StatusServiceUnavailable)
			}
			pipetest.Must(t, js.DeleteStream(d.Ctx, "OTHER"))
			for _, address := range metrics {
				d.awaitHTTP(address+"/readyz", http.StatusOK)
			}

			_, err = d.Client.Submit(d.Ctx, "m", streamedQuery(1))
			pipetest.Must(t, err)
			pipetest.Must(t, m.Check(streamedQuery(1), d.StoredResults()["q1"][0]))
			if made, err := js.Stream(d.Ctx, stream); err != nil || made.CachedInfo().Config.MaxBytes != size {
				t.Errorf("it has lost its size: %v", err)
			}
		})
	}
}

func TestIngestSendsAgainWhatADeletedQueueHeld(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	d.Publish("m", pipetest.Regressor(t, 1))
	ingest := d.daemon("ingest", writeFile(t, "rows.csv", "x1,x2,name\n0.5,0.5,only\n"), "--model", "m", "--keep", "name")
	d.Eventually(func() error {
		backlog, err := d.Registry.Backlog(d.Ctx)
		if backlog["m"] == 0 {
			return fmt.Errorf("nothing waits: %w", err)
		}
		return nil
	})
	pipetest.Must(t, d.Registry.JetStream().DeleteStream(d.Ctx, messages.QueryStream))
	d.daemon("expertd")
	d.daemon("aggregatord")
	awaitLog(d.Site, ingest, "\nonly,")
}

// The test plays an aggregator that stores two results under one id, and dies before it acknowledges the queries.
func TestQueriesThatShareAnIDGetOneResultEachAfterALongOutage(t *testing.T) {
	t.Parallel()
	const window = time.Second // shorter than the wait for a redelivery
	d := configured(t, fmt.Sprintf("jetstream {STORE, limits {duplicate_window: %q}}", window))
	d.attach()
	d.Publish("m", pipetest.Regressor(t, 1))
	js, query := d.Registry.JetStream(), streamedQuery(1)
	consumer, err := js.CreateConsumer(d.Ctx, messages.QueryStream, jetstream.ConsumerConfig{Durable: "m", FilterSubject: messages.QuerySubject("m"), AckWait: 5 * window})
	pipetest.Must(t, err)
	for range 2 {
		_, err := d.Client.Submit(d.Ctx, "m", query)
		pipetest.Must(t, err)
		taken, err := consumer.Next()
		pipetest.Must(t, err)
		about, _ := taken.Metadata()
		key := fmt.Sprintf("q%d-%x", about.Sequence.Stream, about.Timestamp.UnixNano()) // as every release has it
		_, err = js.Publish(d.Ctx, messages.ResultSubject("m", query.ID), []byte(`{"id": "q1", "version": "earlier"}`), jetstream.WithMsgID(key))
		pipetest.Must(t, err)
	}
	_, err = d.Client.Submit(d.Ctx, "m", query)
	pipetest.Must(t, err)
	d.daemon("expertd")
	d.daemon("aggregatord")
	if results := d.StoredResults()[query.ID]; len(results) != 3 || results[2].Version == "earlier" {
		t.Errorf("three queries have %d results", len(results))
	}
}
