package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/pkg/messages"
)

// latencies holds the times of calls.
type latencies []time.Duration

// add times work on from, from+1 and so on, n times in a row.
func (l *latencies) add(from, n int, work func(i int) error) error {
	for i := range n {
		began := time.Now()
		if err := work(from + i); err != nil {
			return err
		}
		*l = append(*l, time.Since(began))
	}
	return nil
}

// micros is a percentile, in microseconds.
func (l *latencies) micros(percentile int) float64 {
	return slices.Sorted(slices.Values(*l))[len(*l)*percentile/100].Seconds() * 1e6
}

// latency times requests for one row of kin40k, with every process on both cores.
func (s *rig) latency() error {
	local, err := s.local()
	if err != nil {
		return err
	}
	rows := local.test.Schema.Decode(local.x)
	measure := func(t *site) error {
		ask := func(i int) error {
			_, err := t.Predict(t.ctx, siteModel, messages.Query{Rows: rows[i%len(rows):][:1]})
			return err
		}
		return cmp.Or(t.oneCaller(local, ask), manyCallers(ask))
	}
	fmt.Println(" gpstream serve")
	if err := s.withSite(local.path, bothCores, nil, measure); err != nil {
		return err
	}
	fmt.Println(" nats-server, aggregatord and expertd")
	return s.withSite(local.path, bothCores, []expertd{{on: bothCores}}, measure)
}

func (t *site) oneCaller(local *inProcess, ask func(int) error) error {
	const calls = 200 // in each turn
	other, err := nats.Connect(t.url)
	if err != nil {
		return err
	}
	defer other.Close()
	if _, err := other.Subscribe("echo", func(m *nats.Msg) { _ = m.Respond(m.Data) }); err != nil {
		return err
	}
	echo := func(int) error { _, err := t.conn.RequestWithContext(t.ctx, "echo", make([]byte, 100)); return err }
	predict := func(i int) error { return local.predict(local.x[i*local.width:][:local.width]) }

	var bare, direct, piped latencies
	for from := 0; from < 30*calls; from += calls {
		if err := cmp.Or(other.Flush(), bare.add(from, calls, echo), direct.add(from, calls, predict), piped.add(from, calls, ask)); err != nil {
			return err
		}
	}
	report("one row in process; a bare round trip", "p50 %.0f µs; %.0f µs", direct.micros(50), bare.micros(50))
	report("one row on gp.predict", "p50 %.0f µs, p99 %.0f µs: in process plus %.1f round trips",
		piped.micros(50), piped.micros(99), (piped.micros(50)-direct.micros(50))/bare.micros(50))
	return nil
}

func manyCallers(ask func(int) error) error {
	const callers, calls = 16, 500
	var group errgroup.Group
	each, began := make([]latencies, callers), time.Now()
	for c := range callers {
		group.Go(func() error { return each[c].add(c*calls, calls, ask) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	seconds, all := time.Since(began).Seconds(), slices.Concat(each...)
	report(fmt.Sprintf("the same from %d callers at once", callers), "p50 %.0f µs, p99 %.0f µs, %.0f requests/s", all.micros(50), all.micros(99), callers*calls/seconds)
	return nil
}
