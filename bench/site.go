package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/messages"
)

const siteModel = "bench"

// site is a broker and daemons on loopback, each a process of its own, serving one model.
type site struct {
	*rig
	*client.Client
	conn       *nats.Conn
	url, store string
	processes  []*exec.Cmd
	experts    []*exec.Cmd
}

// expertd is where an expert daemon runs, and its flags.
type expertd struct {
	on    cores
	flags []string
}

// withSite runs the broker, the aggregator and this process on the given cores.
// Without experts, gpstream serve is the whole site.
func (s *rig) withSite(modelPath string, on cores, experts []expertd, use func(*site) error) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	store, err := os.MkdirTemp(s.work, "store")
	if err = cmp.Or(listener.Close(), err, pin(on)); err != nil {
		return err
	}
	t := &site{rig: s, store: store, url: "nats://127.0.0.1:" + port}
	defer t.stop()
	broker := []string{"nats-server", "-js", "-sd", store, "-a", "127.0.0.1", "-p", port}
	if experts == nil {
		broker = []string{"gpstream", "serve", "--data-dir", store, "--listen", "127.0.0.1:" + port}
	}
	if err := t.start(on, broker[0], broker[1:]...); err != nil {
		return err
	}
	if t.conn, err = nats.Connect(t.url, nats.RetryOnFailedConnect(true), nats.ReconnectWait(50*time.Millisecond)); err != nil {
		return err
	}
	defer t.conn.Close()
	t.Client = client.New(t.conn)
	if err := t.await(t.conn.FlushWithContext); err != nil {
		return err
	}
	if _, err := s.gpstream(on, "publish", modelPath, "--name", siteModel, "--server", t.url); err != nil {
		return err
	}
	for _, e := range experts {
		if err := t.start(e.on, "expertd", append(e.flags, "--server", t.url)...); err != nil {
			return err
		}
	}
	t.experts = t.processes[1:]
	if experts != nil {
		if err := t.start(on, "aggregatord", "--server", t.url); err != nil {
			return err
		}
	}
	if err := t.await(func(ctx context.Context) error { _, err := t.Ready(ctx, siteModel); return err }); err != nil {
		return err
	}
	return cmp.Or(use(t), pin(bothCores))
}

func (t *site) start(on cores, program string, args ...string) error {
	cmd := t.command(on, t.path(program), args...)
	err := cmd.Start()
	if err == nil {
		t.processes = append(t.processes, cmd)
	}
	return err
}

func (t *site) stop() {
	for _, cmd := range t.processes {
		_ = cmd.Process.Kill() // it may have ended
		_ = cmd.Wait()
	}
}

func (t *site) await(check func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(t.ctx, 2*time.Minute)
	defer cancel()
	for {
		err := check(ctx)
		if err == nil || ctx.Err() != nil {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// stream sends the table through the durable queue so many times, in batches of
// 1,000 rows, and returns the rows a second.
func (t *site) stream(table train.Data, times int) (float64, error) {
	var queries []messages.Query
	for rows := range slices.Chunk(slices.Repeat(table.Schema.Decode(table.X), times), 1000) {
		queries = append(queries, messages.Query{Rows: rows})
	}
	began := time.Now()
	for _, err := range t.Stream(t.ctx, siteModel, slices.Values(queries)) {
		if err != nil {
			return 0, fmt.Errorf("streaming: %w", err)
		}
	}
	return float64(times*len(table.Y)) / time.Since(began).Seconds(), nil
}
