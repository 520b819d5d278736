package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/train"
	"github.com/gpstream/gpstream/pkg/messages"
)

// pipeline compares real processes with this one, on kin40k.
func (s *session) pipeline() error {
	t, err := s.kin40k()
	if err != nil {
		return err
	}
	local, err := s.inProcess(t)
	if err != nil {
		return err
	}
	if err := s.throughput(t, local); err != nil {
		return err
	}
	return s.withSite(t.path, bothCores, []expertd{{on: bothCores}}, func(site *site) error { return site.latency(t.test, local) })
}

func (s *session) throughput(t training, local *inProcess) error {
	// Fixed shards, so that no handover falls within a measurement.
	halves := []expertd{{firstCore, []string{"--shards", "0,1,2"}}, {secondCore, []string{"--shards", "3,4,5"}}}
	var piped, direct []float64
	for _, setup := range []struct {
		name         string
		others, peer cores // where the broker, aggregator and client run; and the in-process match
		experts      []expertd
	}{
		{"everything on one core", firstCore, firstCore, []expertd{{on: firstCore}}},
		{"one expertd on two cores", bothCores, bothCores, []expertd{{on: bothCores}}},
		{"one one-core expertd", bothCores, firstCore, []expertd{{on: firstCore}}},
		{"two one-core expertd", bothCores, bothCores, halves},
	} {
		batched, batchedErr := local.rate(setup.peer, 1000)
		whole, wholeErr := local.rate(setup.peer, len(t.test.Y))
		var rate float64
		if err := cmp.Or(batchedErr, wholeErr, s.withSite(t.path, setup.others, setup.experts, func(site *site) error {
			for range 3 {
				next, err := site.stream(t.test, 5*setup.peer.count)
				if rate = max(rate, next); err != nil {
					return err
				}
			}
			return nil
		})); err != nil {
			return err
		}
		piped, direct = append(piped, rate), append(direct, whole)
		report(setup.name, "%.0f rows/s: %.0f%% of in-process batches of 1,000, %.0f%% of one large batch (%.0f)", rate, 100*rate/batched, 100*rate/whole, whole)
	}
	report("a second expertd, beside a second core", "%.2f× and %.2f×: %.0f%% of the added rows/s",
		piped[3]/piped[2], direct[3]/direct[2], 100*(piped[3]-piped[2])/(direct[3]-direct[2]))
	return nil
}

func (t *site) latency(table train.Data, local *inProcess) error {
	const calls, callers = 3000, 16
	other, err := nats.Connect(t.url)
	if err != nil {
		return err
	}
	defer other.Close()
	if _, err := other.Subscribe("echo", func(m *nats.Msg) { _ = m.Respond(m.Data) }); err != nil {
		return err
	}
	rows := table.Schema.Decode(table.X)
	ask := func(i int) error {
		_, err := t.Predict(t.ctx, siteModel, messages.Query{Rows: rows[i%len(rows):][:1]})
		return err
	}
	flushErr := other.Flush()
	bare, bareErr := timeEach(calls, func(int) error { _, err := t.conn.RequestWithContext(t.ctx, "echo", make([]byte, 100)); return err })
	direct, directErr := timeEach(calls, func(i int) error { return local.predict(table.X[i*local.width:][:local.width]) })
	idle, idleErr := timeEach(calls, ask)
	if err := cmp.Or(flushErr, bareErr, directErr, idleErr); err != nil {
		return err
	}
	report("one row in process; a bare round trip", "p50 %.0f µs; %.0f µs", direct.micros(50), bare.micros(50))
	report("one row on gp.predict", "p50 %.0f µs, p99 %.0f µs: in process plus %.1f round trips",
		idle.micros(50), idle.micros(99), (idle.micros(50)-direct.micros(50))/bare.micros(50))

	var group errgroup.Group
	each := make([]latencies, callers)
	seconds := fastest(1, func() {
		for c := range callers {
			group.Go(func() (err error) {
				each[c], err = timeEach(calls/3, func(i int) error { return ask(c*calls/3 + i) })
				return err
			})
		}
		err = group.Wait()
	})
	if err != nil {
		return err
	}
	loaded := slices.Concat(each...)
	report(fmt.Sprintf("the same from %d callers at once", callers), "p50 %.0f µs, p99 %.0f µs, %.0f requests/s",
		loaded.micros(50), loaded.micros(99), float64(len(loaded))/seconds)
	return nil
}

// serveWithinMemory streams rows through an expertd with less room than the model's experts take.
func (s *session) serveWithinMemory(modelPath string, table train.Data) error {
	return s.withSite(modelPath, bothCores, []expertd{{bothCores, []string{"--memory", "1GiB"}}}, func(site *site) error {
		rate, err := site.stream(table, 1)
		report("serve it with --memory 1GiB", "%.0f MiB at most, %.0f rows/s", peakMemory(site.experts[0]), rate)
		return err
	})
}
