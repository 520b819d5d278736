package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

// pressure measures the service at ten times its capacity, behind a table, and with many idle names.
func (s *rig) pressure() error {
	test, table, err := s.queryTable(manyRows)
	if err != nil {
		return err
	}
	model, err := s.defaultModel()
	if err != nil {
		return err
	}
	rows := test.Schema.Decode(test.X)
	return s.withSite(model, bothCores, []expertd{{on: bothCores}}, func(t *site) error {
		return cmp.Or(
			t.overload("requests of 2,000 rows", messages.Query{Rows: rows[:2000]}),
			t.overload("requests of 100 rows under grbcm", messages.Query{Rows: rows[:100], Options: combine.Options{Rule: combine.GRBCM}}),
			t.behindIngest(table, messages.Query{Rows: rows[:1]}))
	})
}

// capacity is the requests a second that are answered for senders who each wait for their answer.
func (t *site) capacity(query messages.Query) (float64, error) {
	const senders, seconds = 16, 3
	if _, err := t.Predict(t.ctx, siteModel, query); err != nil { // which may factorise
		return 0, err
	}
	var group errgroup.Group
	var answered atomic.Int64
	began := time.Now()
	for range senders {
		group.Go(func() error {
			for time.Since(began) < seconds*time.Second {
				if _, err := t.Predict(t.ctx, siteModel, query); err == nil {
					answered.Add(1)
				} else if !isOverloaded(err) {
					return err
				}
			}
			return nil
		})
	}
	err := group.Wait()
	return float64(answered.Load()) / time.Since(began).Seconds(), err
}

func isOverloaded(err error) bool {
	refusal, ok := errors.AsType[*messages.Error](err)
	return ok && refusal.Code == messages.Overloaded
}

func (t *site) overload(what string, query messages.Query) error {
	const lasts = 20 * time.Second
	capacity, err := t.capacity(query)
	if err != nil {
		return err
	}
	message, err := query.Encode(messages.Msgpack) // once, since the senders share the cores with the service
	if err != nil {
		return err
	}
	var senders errgroup.Group
	var mu sync.Mutex
	var replies, answers []time.Duration
	began, interval := time.Now(), time.Duration(float64(time.Second)/capacity/10)
	for due := began; due.Sub(began) < lasts; due = due.Add(interval) {
		time.Sleep(time.Until(due))
		sent := due
		senders.Go(func() error {
			refused, err := t.request(message)
			mu.Lock()
			defer mu.Unlock()
			if replies = append(replies, time.Since(sent)); !refused {
				answers = append(answers, time.Since(sent))
			}
			return err
		})
	}
	if err := senders.Wait(); err != nil {
		return err
	}
	took := time.Since(began)
	if _, err := t.Predict(t.ctx, siteModel, query); err != nil {
		return fmt.Errorf("after the load: %w", err)
	}
	p99 := func(all []time.Duration) float64 { return slices.Sorted(slices.Values(all))[len(all)*99/100].Seconds() }
	report(what+", at 10× capacity", "%.0f%% of %.0f a second answered; p99 %.2f s of replies, %.2f s of answers; drained %.2f s after",
		100*float64(len(answers))/took.Seconds()/capacity, capacity, p99(replies), p99(answers), (took - lasts).Seconds())
	return nil
}

func (t *site) request(message []byte) (refused bool, _ error) {
	ctx, cancel := context.WithTimeout(t.ctx, 2*time.Minute)
	defer cancel()
	reply, err := t.conn.RequestWithContext(ctx, messages.PredictSubject(siteModel), message)
	if err != nil {
		return false, err
	}
	result, err := messages.DecodeResult(reply.Data)
	if err != nil || result.Error == nil {
		return false, err
	}
	if isOverloaded(result.Error) {
		return true, nil
	}
	return false, result.Error
}

// behindIngest times queued rows, one after another, while ingest sends a table under a slow rule.
func (t *site) behindIngest(table string, query messages.Query) error {
	query.Options.Rule = combine.GRBCM
	if _, err := t.Predict(t.ctx, siteModel, query); err != nil {
		return err
	}
	if err := t.start(bothCores, "ingest", table, "--model", siteModel, "--rule", "grbcm", "--server", t.url); err != nil {
		return err
	}
	var longest time.Duration
	before := processorSeconds(t.experts...)
	for began := time.Now(); time.Since(began) < 5*time.Second; {
		sent := time.Now()
		for _, err := range t.Stream(t.ctx, siteModel, slices.Values([]messages.Query{query})) {
			if err != nil {
				return err
			}
		}
		longest = max(longest, time.Since(sent))
	}
	report("a queued row behind ingest's 300,000", "%.2f s at most, with the experts busy for %.1f s of 5", longest.Seconds(), processorSeconds(t.experts...)-before)
	return nil
}

// idle sets the processor time of 100 names that learn nothing against the second release's.
func (s *rig) idle() error {
	old, err := s.released(secondRelease)
	if err != nil {
		return err
	}
	before, err := old.idleCores()
	if err != nil {
		return err
	}
	today, err := s.idleCores()
	if err == nil {
		report("100 idle names that learn", "%.3f of a core, the second release %.3f: %.2f of it", today, before, today/before)
	}
	return err
}

func (s *rig) idleCores() (used float64, _ error) {
	const names, settles, lasts = 100, 15 * time.Second, 25 * time.Second
	table, model := "x,y\n", s.path("small.gpm")
	for i := range 100 {
		table += fmt.Sprintf("%d,%d\n", i, i*i%17)
	}
	if err := os.WriteFile(s.path("small.csv"), []byte(table), 0o600); err != nil {
		return 0, err
	}
	if _, err := s.gpstream(bothCores, "train", s.path("small.csv"), "--target", "y", "--out", model); err != nil {
		return 0, err
	}
	err := s.withSite(model, bothCores, []expertd{{on: bothCores}}, func(t *site) error {
		for i := range names {
			if _, err := s.gpstream(bothCores, "publish", model, "--name", fmt.Sprint("m", i), "--learn", "--server", t.url); err != nil {
				return err
			}
		}
		if err := t.start(bothCores, "gpstream", "trainer", "--server", t.url); err != nil {
			return err
		}
		time.Sleep(settles)
		before := processorSeconds(t.processes...)
		time.Sleep(lasts)
		used = (processorSeconds(t.processes...) - before) / lasts.Seconds()
		return nil
	})
	return used, err
}

// processorSeconds is what running processes have used so far.
func processorSeconds(processes ...*exec.Cmd) (seconds float64) {
	const userField, systemField, ticksPerSecond = 13, 14, 100
	for _, cmd := range processes {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", cmd.Process.Pid))
		if fields := strings.Fields(string(stat)); len(fields) > systemField {
			user, _ := strconv.ParseFloat(fields[userField], 64)
			system, _ := strconv.ParseFloat(fields[systemField], 64)
			seconds += (user + system) / ticksPerSecond
		}
	}
	return seconds
}
